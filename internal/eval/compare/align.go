package compare

import (
	"cmp"
	"math"
	"slices"
	"sort"
)

const (
	pairSeconds    = 0.05 // the farthest apart that two marks of one beat may be
	excerptBeats   = 24
	fewestBeats    = 5
	mostExcerpts   = 100
	mostCandidates = 12
	greatestDrift  = 0.03 // cheap oscillators are off by a per cent or two
)

// An Alignment maps the device's time t to the reference's: Offset + t*(1 + Drift/1e6).
type Alignment struct {
	Offset  float64 `json:"offset_seconds"`
	Drift   float64 `json:"drift_ppm"`
	Overlap float64 `json:"overlap_seconds"`
	Paired  int     `json:"paired_beats"`
}

type span struct{ start, end float64 }

func (s span) beats(all []Beat) []Beat {
	return all[firstFrom(all, s.start):firstFrom(all, max(s.start, s.end))]
}

func firstFrom(beats []Beat, t float64) int {
	return sort.Search(len(beats), func(i int) bool { return beats[i].T >= t })
}

func nearest(beats []Beat, t float64) int {
	i := firstFrom(beats, t)
	if i == len(beats) || (i > 0 && t-beats[i-1].T < beats[i].T-t) {
		return i - 1
	}
	return i
}

// A clock turns the device's time into the reference's.
type clock struct{ offset, pace float64 }

func (c clock) reference(t float64) float64 { return c.offset + c.pace*t }

func (c clock) device(s span) span {
	return span{(s.start - c.offset) / c.pace, (s.end - c.offset) / c.pace}
}

func (c clock) overlap(device, reference *Recording) (inDevice, inReference span) {
	inReference = span{max(c.offset, 0), min(c.reference(device.seconds()), reference.seconds())}
	return c.device(inReference), inReference
}

// A pairing is a clock and the beats that coincide by it.
type pairing struct {
	clock             clock
	device, reference []Beat
	// Running means and sums of squares, for the least-squares clock.
	meanX, meanY, xx, xy float64
}

func (p *pairing) add(device, reference Beat) {
	p.device, p.reference = append(p.device, device), append(p.reference, reference)
	n, dx := float64(len(p.device)), device.T-p.meanX
	p.meanX += dx / n
	p.meanY += (reference.T - p.meanY) / n
	p.xx += dx * (device.T - p.meanX)
	p.xy += dx * (reference.T - p.meanY)
	if len(p.device) >= 3 {
		p.clock.pace = min(max(p.xy/p.xx, 1-greatestDrift), 1+greatestDrift)
	}
	p.clock.offset = p.meanY - p.clock.pace*p.meanX
}

func (p *pairing) describe(overlap span) *Alignment {
	return &Alignment{p.clock.offset, (p.clock.pace - 1) * 1e6, overlap.end - overlap.start, len(p.device)}
}

// grow pairs beats outwards from one pair, refitting the clock as it goes, so that it follows drift.
func grow(device, reference []Beat, i, j int) *pairing {
	p := &pairing{clock: clock{pace: 1}}
	p.add(device[i], reference[j])
	for distance := 1; distance < len(device); distance++ {
		for _, k := range [2]int{i + distance, i - distance} {
			if k < 0 || k >= len(device) {
				continue
			}
			t := p.clock.reference(device[k].T)
			if other := reference[nearest(reference, t)]; math.Abs(other.T-t) < pairSeconds {
				p.add(device[k], other)
			}
		}
	}
	return p
}

// A seed proposes that beat i of the device is beat j of the reference.
type seed struct {
	i, j int
	cost float64
}

// seeds finds, for excerpts of one series of beats, the place in the other with the most similar intervals.
func seeds(short, long []Beat) (found []seed) {
	const worstSeconds = 0.04 // one missed beat must not outweigh the rest
	n := min(excerptBeats, max(len(short)/2, fewestBeats))
	for i := 0; i+n <= len(short); i += max(n/2, len(short)/mostExcerpts) {
		best := seed{i: i, cost: math.Inf(1)}
		for j := 0; j+n <= len(long); j++ {
			cost := 0.0
			for k := 1; k < n && cost < best.cost; k++ {
				cost += min(math.Abs(short[i+k].T-short[i+k-1].T-long[j+k].T+long[j+k-1].T), worstSeconds)
			}
			if cost < best.cost {
				best.j, best.cost = j, cost
			}
		}
		// An even rhythm matches anywhere, so its low cost says little.
		variety := 1e-3
		for k := 2; k < n; k++ {
			variety += min(math.Abs(short[i+k].T-2*short[i+k-1].T+short[i+k-2].T), worstSeconds)
		}
		best.cost /= variety
		found = append(found, best)
	}
	slices.SortStableFunc(found, func(a, b seed) int { return cmp.Compare(a.cost, b.cost) })
	return found[:min(len(found), mostCandidates)]
}

func candidates(device, reference []Beat, offset *float64) (found []seed) {
	switch {
	case offset != nil:
		first := firstFrom(device, reference[0].T-*offset-pairSeconds)
		for i := first; i < min(first+mostCandidates, len(device)); i++ {
			if j := nearest(reference, device[i].T+*offset); math.Abs(reference[j].T-device[i].T-*offset) < 1 {
				found = append(found, seed{i: i, j: j})
			}
		}
	case len(device) <= len(reference):
		found = seeds(device, reference)
	default:
		for _, s := range seeds(reference, device) {
			found = append(found, seed{i: s.j, j: s.i})
		}
	}
	return found
}

// align finds the device's clock from the times of beats, which, unlike the
// waveform, are the same in any lead. It also returns any doubt, as a sentence.
func align(device, reference *Recording, offset *float64) (*pairing, string) {
	const leastPaired = 0.6 // chance pairs about an eighth
	if min(len(device.Beats), len(reference.Beats)) < fewestBeats {
		return nil, "The recordings are not aligned, so heart rates are not compared: one has fewer than five beats."
	}
	var best *pairing
	for _, s := range candidates(device.Beats, reference.Beats, offset) {
		p := grow(device.Beats, reference.Beats, s.i, s.j)
		inDevice, inReference := p.clock.overlap(device, reference)
		possible := min(len(inDevice.beats(device.Beats)), len(inReference.beats(reference.Beats)))
		enough := len(p.device) >= fewestBeats && float64(len(p.device)) >= leastPaired*float64(possible)
		if enough && (best == nil || len(p.device) > len(best.device)) {
			best = p
		}
	}
	switch {
	case best == nil:
		return nil, "The beats of the two recordings do not line up, so heart rates are not compared. " +
			"They may not be of the same heart at the same time, or one may have lost samples without marking a gap."
	case offset == nil && !best.distinct():
		return best, "The alignment is uncertain: the rhythm is too even, or the overlap too short, to tell one beat from another. Give the offset if you know it."
	}
	return best, ""
}

// distinct reports whether paired intervals agree clearly better than neighbouring ones do.
func (p *pairing) distinct() bool {
	if len(p.device) < excerptBeats/2 {
		return false
	}
	slices.SortFunc(p.device, func(a, b Beat) int { return cmp.Compare(a.T, b.T) })
	slices.SortFunc(p.reference, func(a, b Beat) int { return cmp.Compare(a.T, b.T) })
	var paired, shifted float64
	for k := 1; k < len(p.device); k++ {
		rr := p.device[k].RR * p.clock.pace
		paired += min(math.Abs(rr-p.reference[k].RR), pairSeconds)
		shifted += min(math.Abs(rr-p.reference[k-1].RR), pairSeconds)
	}
	const leastSeconds = 1e-3 // below it, both are rounding
	return paired < shifted/2 && shifted > leastSeconds*float64(len(p.device))
}
