package beatclass

import (
	"slices"

	"github.com/ecgflow/ecgflow/internal/detect/frontend"
	"github.com/ecgflow/ecgflow/internal/dsp"
)

const pastIntervals = 10

// quantiles are those of the intervals that are tracked over minutes.
var quantiles = [...]float32{0.2, 0.5, 0.8, 0.93}

// rhythm holds the intervals of labelled beats, as log2 of seconds, the newest first.
type rhythm struct {
	recent    [pastIntervals]float32
	normal    [pastIntervals]bool // the shape of the beat that ended each
	sinus     [8]float32          // intervals between two beats of normal shape
	changes   [24]float32         // between successive intervals of that kind
	long      [len(quantiles)]float32
	count     float32
	early     float32 // the share of normal shapes that came early
	regular   float32 // the share of changes that were small
	beforeRun float32 // the interval before a fast run that began suddenly and still lasts
	runBeats  float32 // beats in that run, or 0
	twoBack   float32 // the mean distance from the interval two before: small in bigeminy
}

func newRhythm() rhythm {
	var r rhythm
	for i := range r.changes {
		r.changes[i] = []float32{0.03, 0.1, 0.2}[i%3] // so that the first few changes decide
	}
	return r
}

func logInterval(rr float64) float32 { return frontend.Log2(min(float32(rr), 3)) }

func push[T any](newestFirst []T, v T) {
	copy(newestFirst[1:], newestFirst)
	newestFirst[0] = v
}

func (r *rhythm) start(interval float32) {
	dsp.Fill(r.recent[:], interval)
	dsp.Fill(r.sinus[:], interval)
	dsp.Fill(r.long[:], interval)
}

// add takes a labelled beat, and reports whether it came after one of the longer intervals.
func (r *rhythm) add(b, previous *beat) (afterLongRR bool) {
	if b.RR == 0 {
		return false
	}
	interval := logInterval(b.RR)
	r.count = min(r.count+1, 100)
	if b.normal && previous.normal {
		afterLongRR = r.addSinus(interval)
	}
	r.twoBack += (min(dsp.Abs(interval-r.recent[1]), 0.5) - r.twoBack) / min(r.count, 8)
	push(r.recent[:], interval)
	push(r.normal[:], b.normal)
	return afterLongRR
}

// addSinus takes an interval between two normal shapes. The pause after a V beat says nothing of the sinus node.
func (r *rhythm) addSinus(interval float32) (afterLongRR bool) {
	change := interval - r.sinus[0]
	r.regular += (flag(dsp.Abs(change) < 0.06) - r.regular) / min(r.count, 40)
	r.early += (flag(change < -0.2) - r.early) / min(r.count, 60)
	r.beforeRun, r.runBeats = r.extendRun(interval)
	afterLongRR = interval >= r.long[2] || change > 0.25
	for i, q := range quantiles {
		// Steps grow with the distance, to follow a new rate within a minute or so.
		step := (0.01 + 0.04*min(dsp.Abs(interval-r.long[i]), 1)) * max(1, 16/r.count)
		r.long[i] += step * (q - flag(interval < r.long[i]))
	}
	push(r.changes[:], dsp.Abs(change))
	push(r.sinus[:], interval)
	return afterLongRR
}

// extendRun returns beforeRun and runBeats as they would be after one more interval.
// A run of ectopic beats starts and ends with a jump, and sinus tachycardia does not.
func (r *rhythm) extendRun(interval float32) (before, beats float32) {
	const jump = 0.22
	switch {
	case r.runBeats > 0 && interval < r.beforeRun-jump && interval < r.sinus[0]+1.5*jump:
		return r.beforeRun, r.runBeats + 1
	case interval < r.sinus[0]-jump:
		return min(r.sinus[0], r.long[3]), 1
	}
	return interval, 0
}

// describe writes the features that all leads share. beats are the last, this and the next ones.
func (r *rhythm) describe(out *rhythmFeatures, beats []beat, cs *clusters) {
	b, next := &beats[1], beats[2:]
	if r.count == 0 {
		var sum, n float32
		for i := range beats[1:] {
			if rr := beats[1+i].RR; rr > 0 {
				sum, n = sum+logInterval(rr), n+1
			}
		}
		r.start(sum / max(n, 1))
	}
	sinus, changes := r.sinus, r.changes
	slices.Sort(sinus[:])
	slices.Sort(changes[:])
	usual := (sinus[3] + sinus[4]) / 2 // steady in bigeminy, as the median of an odd number is not
	smallChange, medianChange, largeChange := changes[6]+0.01, changes[12]+0.01, changes[19]+0.01

	own := usual
	if b.RR > 0 {
		own = logInterval(b.RR)
	}
	after := [following]float32{usual, usual, usual}
	if len(next) == 0 {
		after[0] = logInterval(LookAheadSeconds)
	}
	var afterNormal, afterSameCluster [following]float32
	for i := range next {
		if next[i].RR > 0 {
			after[i] = logInterval(next[i].RR)
		}
		afterNormal[i], afterSameCluster[i] = 2*flag(next[i].normal)-1, flag(next[i].id == b.id)
	}
	before, runBeats := r.extendRun(own)
	f, normal := b.cluster, cs.normal
	versus := func(a, b float32) float32 { return frontend.Clamp(3*(a-b), 4) }
	score := func(a, b, scale float32) float32 {
		z := (a - b) / scale
		return (2*flag(z > 0) - 1) * frontend.Log2(1+dsp.Abs(z)) / 2
	}
	share := func(f *cluster) float32 { return max(frontend.Log2(f.seconds/cs.seconds), -8) / 3 }
	*out = rhythmFeatures{
		rrVsUsual:    versus(own, usual),
		rrVsPrevious: versus(own, r.recent[0]),
		rrVsNext:     versus(own, after[0]),
		rrVsLong:     versus(own, sinus[6]),
		nextVsUsual:  [...]float32{versus(after[0], usual), versus(after[1], usual), versus(after[2], usual)},
		previousVsUsual: [...]float32{
			versus(r.recent[0], usual), versus(r.recent[1], usual), versus(r.recent[2], usual),
			versus(r.recent[3], usual), versus(r.recent[4], usual), versus(r.recent[5], usual),
		},
		longestVsRR:   versus(slices.Max(r.recent[:]), own),
		shortestVsRR:  versus(slices.Min(r.recent[:]), own),
		rrVsQuantiles: [...]float32{versus(own, r.long[0]), versus(own, r.long[1]), versus(own, r.long[2]), versus(own, r.long[3])},
		rr:            2 * (own + 0.4),
		usualRR:       2 * (usual + 0.4),

		rrScore:             score(own, usual, medianChange),
		changeScore:         score(own, r.recent[0], smallChange),
		nextChangeScore:     score(after[0], own, smallChange),
		cautiousRRScore:     score(own, usual, largeChange),
		previousChangeScore: score(r.recent[0], r.recent[1], smallChange),
		secondNextScore:     score(after[1], usual, medianChange),

		smallChange:     frontend.Log2(smallChange)/2 + 2,
		medianChange:    frontend.Log2(medianChange)/2 + 2,
		largeChange:     frontend.Log2(largeChange)/2 + 1,
		regularShare:    2*r.regular - 1,
		prematureShare:  4 * r.early,
		twoBackDistance: 4 * r.twoBack,

		runSpeedUp:     versus(before, own),
		runLength:      frontend.Log2(1+runBeats) / 2,
		longRunSpeedUp: versus(before, own) * flag(runBeats > 3),

		fromSecondPrevious: dsp.Abs(versus(own, r.recent[1])),
		fromSecondNext:     dsp.Abs(versus(own, after[1])),
		fromPrevious:       dsp.Abs(versus(own, r.recent[0])),

		noRR:       flag(b.RR == 0),
		noNextBeat: flag(len(next) == 0),
		warmingUp:  4 / (r.count + 4),

		isNormal:            flag(f == normal),
		previousNormal:      [...]float32{flag(beats[0].normal), flag(r.normal[1]), flag(r.normal[2])},
		nextNormal:          [...]float32{afterNormal[0], afterNormal[1]},
		previousSameCluster: flag(beats[0].id == b.id),
		nextSameCluster:     [...]float32{afterSameCluster[0], afterSameCluster[1]},

		clusterShare:      share(f),
		clusterNovelty:    1 / frontend.Sqrt(f.beats+1),
		clusterLateness:   2 * f.lateness,
		clusterRRVsNormal: versus(f.interval, normal.interval) * flag(f.timed > 0),
		clusterRRSpread:   5 * f.spread,
		clusterRepeats:    f.repeating,
		clusterWidth:      f.width,

		normalShare:    share(normal),
		normalLateness: 2 * normal.lateness,
		normalWidth:    normal.width,
		normalRR:       2 * (normal.interval + 0.4),
	}
}
