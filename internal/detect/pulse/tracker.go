package pulse

import "math"

// The thresholds were chosen on the train records of challenge-2015 and on simulated noise.

// Heights, as shares of the usual pulse's.
const (
	lowestShare, highestShare = 0.25, 2.5 // of a pulse
	rippleShare               = 0.12      // anything lower is neither a pulse nor noise
	faintShare                = 0.01      // anything higher may be a beat that moved little blood
)

// The likeness to the usual pulse that is asked of an upstroke. Doubt rises by one
// with each that falls short, and falls by one with each that does not.
const (
	// Without doubt, it may fall short of 1 by unlikenessRatio times what the patient's pulses do.
	loosestLikeness, strictestLikeness = 0.8, 0.9
	unlikenessRatio                    = 8
	waryLikeness                       = 0.88 // with some doubt
	doubtfulLikeness                   = 0.93 // with more than is tolerated, or after a silence
	toleratedDoubt, mostDoubt          = 1, 4
)

// What a run of upstrokes needs to become the usual pulse.
const (
	runLength   = 6
	runLikeness = 0.92 // of each to their mean
	runRatio    = 2.5  // of the longest interval to the shortest, at most
	// Blood arrives faster than it drains. Noise and tremor rise and fall alike.
	leastAsymmetry = 1.25
	// Height over steepness. Breathing and ventilation are slower.
	longestRiseSeconds = 0.24
)

const (
	shortestInterval, longestInterval = 0.21, 3.3 // seconds: a little beyond 240 and 20 a minute
	dueShare, overdueShare            = 0.7, 1.4  // of the usual interval, between which the next pulse is expected
	leastPulsePressure, leastSystolic = 5, 25     // mmHg; less perfuses nothing
	remembered                        = 64        // upstrokes of each sign
)

// A tracker knows the usual pulse, and judges each upstroke against it.
type tracker struct {
	mmHg bool

	usual      upstroke // of height 0 until one is learnt
	interval   float64  // the usual seconds between pulses
	unlikeness float32  // the mean by which pulses fall short of a likeness of 1
	doubt      int

	last        upstroke // the last pulse reported
	unbroken    bool     // no gap has followed it
	consecutive bool     // nor has an upstroke of some size that was refused
	faint       bool     // a faint one came when the next pulse was due
	disturbed   bool     // a wave far too high for a pulse has followed it

	rises, falls history
}

// history is a ring of the latest upstrokes of one sign.
type history struct {
	ring  [remembered]upstroke
	count int
}

// back returns the upstroke i before the newest.
func (h *history) back(i int) *upstroke { return &h.ring[(h.count-1-i)%remembered] }

// interrupt notes a missing sample.
func (t *tracker) interrupt() {
	t.unbroken, t.consecutive, t.rises.count, t.falls.count = false, false, 0, 0
}

func (t *tracker) judge(u *upstroke) (Event, bool) {
	h := &t.rises
	if u.sign < 0 {
		h = &t.falls
	}
	t.note(u)
	if t.mmHg && (u.height < leastPulsePressure || u.level+u.height/2 < leastSystolic) || h.count > 0 && t.dicrotic(u, h.back(0)) {
		return Event{}, false
	}
	h.ring[h.count%remembered] = *u
	h.count++
	if t.usual.height > 0 && u.t-t.last.t < shortestInterval {
		return Event{}, false
	}
	if !t.matches(u) && !t.learn(h) {
		return Event{}, false
	}
	if t.faint && u.t-t.last.t > overdueShare*t.interval {
		t.consecutive = false
	}
	event := Event{T: u.t, Height: float64(u.height / t.usual.height), Consecutive: t.consecutive}
	if t.unbroken {
		event.Span = u.t - t.last.t
	}
	const share = 0.1
	t.unlikeness += share * (1 - u.likeness(&t.usual) - t.unlikeness)
	if t.usual.blend(u, share); t.consecutive {
		t.interval += share * (min(event.Span, longestInterval) - t.interval)
	}
	t.last, t.unbroken, t.consecutive, t.faint, t.disturbed = *u, true, true, false, false
	return event, true
}

// note keeps what u says of the time since the last pulse, should it be none itself.
func (t *tracker) note(u *upstroke) {
	share := u.height / t.usual.height
	t.disturbed = t.disturbed || share > highestShare
	if u.sign == t.usual.sign && share > faintShare && u.t-t.last.t > dueShare*t.interval && u.t-t.last.t < overdueShare*t.interval {
		t.faint = true
	}
}

// lost reports whether a wave that is still means that the pulse has gone. It does
// not while a slow heart is between beats, after a sensor was knocked or a line
// flushed, or while pressure stays up, as it does behind a closed tap.
func (t *tracker) lost(w *wave) bool {
	return w.time()-t.last.t > overdueShare*t.interval && !t.disturbed && (!t.mmHg || w.origin+w.level[kept-1] < t.last.level)
}

// dicrotic reports whether u is the rebound of the upstroke before it, and not
// an ordinary pulse that comes on time after a large one.
func (t *tracker) dicrotic(u, previous *upstroke) bool {
	const latestSeconds, steepestShare = 0.48, 0.55
	ordinary := t.usual.height > 0 && u.t-previous.t > dueShare*t.interval && u.steepness >= steepestShare*t.usual.steepness
	return !ordinary && u.t-previous.t < latestSeconds && u.steepness < steepestShare*previous.steepness
}

// matches reports whether u is a pulse like the usual one, in a wave that can be trusted.
func (t *tracker) matches(u *upstroke) bool {
	if u.sign != t.usual.sign {
		return false
	}
	share, likeness := u.height/t.usual.height, u.likeness(&t.usual)
	if share < rippleShare {
		return false
	}
	least := min(max(1-unlikenessRatio*t.unlikeness, loosestLikeness), strictestLikeness)
	if t.doubt > toleratedDoubt || u.t-t.last.t > longestInterval {
		least = doubtfulLikeness
	} else if t.doubt > 0 {
		least = max(least, waryLikeness)
	}
	switch {
	case share < lowestShare || u.steepness < lowestShare*t.usual.steepness:
		t.consecutive = t.consecutive && likeness < loosestLikeness
		return false
	case share > highestShare || likeness < least:
		t.doubt = min(t.doubt+1, mostDoubt)
	default:
		if t.doubt = max(t.doubt-1, 0); t.doubt <= toleratedDoubt {
			return true
		}
	}
	t.consecutive = false
	return false
}

// learn makes the run that ends h the usual pulse, if there is one and it may
// take the place of the present one.
func (t *tracker) learn(h *history) bool {
	u := h.back(0)
	silence := u.t - t.last.t
	if t.usual.height > 0 && silence < patience(u.height/t.usual.height) {
		return false
	}
	r, ok := h.run(runLength)
	if !ok || r.longest > runRatio*r.shortest {
		return false
	}
	if r.mean.steepness < leastAsymmetry*r.mean.opposite {
		// A fast pulse is nearly a sine wave too, but keeps better time than noise.
		const evenRatio, slowestInterval, slightestAsymmetry = 1.25, 0.75, 0.9
		r, ok = h.run(2 * runLength)
		if !ok || r.longest > min(evenRatio*r.shortest, slowestInterval) || r.mean.steepness < slightestAsymmetry*r.mean.opposite {
			return false
		}
	}
	t.usual, t.interval, t.doubt, t.consecutive = r.mean, r.interval, 0, false
	return true
}

// patience returns the seconds without a pulse after which waves of a share of
// the usual height may be learnt. What is left of a failing circulation can be
// small and regular, so small waves must wait until an alarm has had its say.
func patience(share float32) float64 {
	switch {
	case share < rippleShare:
		return 60
	case share < lowestShare:
		return 15
	}
	return 2
}

// A run is consecutive upstrokes of one shape and size.
type run struct {
	mean                        upstroke
	shortest, longest, interval float64 // the least, most and mean seconds between them
}

// run returns the last n upstrokes, passing over those far gentler than the
// newest, and whether they look like pulses.
func (h *history) run(n int) (r run, ok bool) {
	const gentleShare, widestRatio = 0.45, 2
	newest := h.back(0)
	r = run{mean: *newest, shortest: math.Inf(1)}
	var room [remembered]*upstroke
	members := append(room[:0], newest)
	for i := 1; i < min(h.count, remembered) && len(members) < n; i++ {
		if u := h.back(i); u.steepness >= gentleShare*newest.steepness {
			interval := members[len(members)-1].t - u.t
			r.shortest, r.longest = min(r.shortest, interval), max(r.longest, interval)
			members = append(members, u)
			r.mean.blend(u, 1/float32(len(members)))
		}
	}
	if len(members) < n {
		return r, false
	}
	for _, u := range members {
		if u.likeness(&r.mean) < runLikeness || u.height > widestRatio*r.mean.height || widestRatio*u.height < r.mean.height {
			return r, false
		}
	}
	r.interval = (newest.t - members[n-1].t) / float64(n-1)
	return r, r.shortest >= shortestInterval && r.longest <= longestInterval && r.mean.height <= longestRiseSeconds*hz*r.mean.steepness
}
