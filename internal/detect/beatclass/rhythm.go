package beatclass

import (
	"slices"

	"github.com/ecgflow/ecgflow/internal/detect/frontend"
	"github.com/ecgflow/ecgflow/internal/dsp"
)

const (
	pastIntervals  = 10
	rhythmFeatures = 62
)

// quantiles are those of the intervals that are tracked over minutes.
var quantiles = [...]float32{0.2, 0.5, 0.8, 0.93}

// rhythm holds the intervals of labelled beats, as log2 of seconds, the newest first.
type rhythm struct {
	recent   [pastIntervals]float32
	normal   [pastIntervals]bool // the shape of the beat that ended each
	sinus    [8]float32          // intervals between two beats of normal shape
	changes  [24]float32         // between successive intervals of that kind
	long     [len(quantiles)]float32
	count    float32
	early    float32 // the share of normal shapes that came early
	regular  float32 // the share of changes that were small
	before   float32 // the interval before a sudden speeding up that still lasts
	hurried  float32 // beats since then, or 0
	repeated float32 // the mean distance from the interval two before: small in bigeminy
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
func (r *rhythm) add(b, previous *beat) (rested bool) {
	if b.RR == 0 {
		return false
	}
	interval := logInterval(b.RR)
	r.count = min(r.count+1, 100)
	if b.normal && previous.normal {
		rested = r.addSinus(interval)
	}
	r.repeated += (min(dsp.Abs(interval-r.recent[1]), 0.5) - r.repeated) / min(r.count, 8)
	push(r.recent[:], interval)
	push(r.normal[:], b.normal)
	return rested
}

// addSinus takes an interval between two normal shapes. The pause after a V beat says nothing of the sinus node.
func (r *rhythm) addSinus(interval float32) (rested bool) {
	change := interval - r.sinus[0]
	r.regular += (flag(dsp.Abs(change) < 0.06) - r.regular) / min(r.count, 40)
	r.early += (flag(change < -0.2) - r.early) / min(r.count, 60)
	r.before, r.hurried = r.hurry(interval)
	rested = interval >= r.long[2] || change > 0.25
	for i, q := range quantiles {
		// Steps grow with the distance, to follow a new rate within a minute or so.
		step := (0.01 + 0.04*min(dsp.Abs(interval-r.long[i]), 1)) * max(1, 16/r.count)
		r.long[i] += step * (q - flag(interval < r.long[i]))
	}
	push(r.changes[:], dsp.Abs(change))
	push(r.sinus[:], interval)
	return rested
}

// hurry returns before and hurried as they would be after one more interval.
// A run of ectopic beats starts and ends with a jump, and sinus tachycardia does not.
func (r *rhythm) hurry(interval float32) (before, beats float32) {
	const jump = 0.22
	switch {
	case r.hurried > 0 && interval < r.before-jump && interval < r.sinus[0]+1.5*jump:
		return r.before, r.hurried + 1
	case interval < r.sinus[0]-jump:
		return min(r.sinus[0], r.long[3]), 1
	}
	return interval, 0
}

// describe writes the features that all leads share. beats are the last, this and the next ones.
func (r *rhythm) describe(out []float32, beats []beat, fs *families) {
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
	calm, middle, wild := changes[6]+0.01, changes[12]+0.01, changes[19]+0.01

	own := usual
	if b.RR > 0 {
		own = logInterval(b.RR)
	}
	after := [following]float32{usual, usual, usual}
	if len(next) == 0 {
		after[0] = logInterval(LookAheadSeconds)
	}
	var afterNormal, afterKin [following]float32
	for i := range next {
		if next[i].RR > 0 {
			after[i] = logInterval(next[i].RR)
		}
		afterNormal[i], afterKin[i] = 2*flag(next[i].normal)-1, flag(next[i].id == b.id)
	}
	before, hurried := r.hurry(own)
	f, normal := b.family, fs.normal
	apart := func(a, b float32) float32 { return frontend.Clamp(3*(a-b), 4) }
	surprise := func(a, b, scale float32) float32 {
		z := (a - b) / scale
		return (2*flag(z > 0) - 1) * frontend.Log2(1+dsp.Abs(z)) / 2
	}
	share := func(f *family) float32 { return max(frontend.Log2(f.seconds/fs.seconds), -8) / 3 }
	*(*[rhythmFeatures]float32)(out) = [...]float32{
		apart(own, usual), apart(own, r.recent[0]), apart(own, after[0]), apart(own, sinus[6]),
		apart(after[0], usual), apart(after[1], usual), apart(after[2], usual),
		apart(r.recent[0], usual), apart(r.recent[1], usual), apart(r.recent[2], usual), apart(r.recent[3], usual),
		apart(r.recent[4], usual), apart(r.recent[5], usual), apart(slices.Max(r.recent[:]), own), apart(slices.Min(r.recent[:]), own),
		apart(own, r.long[0]), apart(own, r.long[1]), apart(own, r.long[2]), apart(own, r.long[3]),
		2 * (own + 0.4), 2 * (usual + 0.4),
		surprise(own, usual, middle), surprise(own, r.recent[0], calm), surprise(after[0], own, calm), surprise(own, usual, wild),
		surprise(r.recent[0], r.recent[1], calm), surprise(after[1], usual, middle),
		frontend.Log2(calm)/2 + 2, frontend.Log2(middle)/2 + 2, frontend.Log2(wild)/2 + 1, 2*r.regular - 1, 4 * r.early, 4 * r.repeated,
		apart(before, own), frontend.Log2(1+hurried) / 2, apart(before, own) * flag(hurried > 3),
		dsp.Abs(apart(own, r.recent[1])), dsp.Abs(apart(own, after[1])), dsp.Abs(apart(own, r.recent[0])),
		flag(b.RR == 0), flag(len(next) == 0), 4 / (r.count + 4),
		flag(f == normal), flag(beats[0].normal), flag(r.normal[1]), flag(r.normal[2]),
		afterNormal[0], afterNormal[1], flag(beats[0].id == b.id), afterKin[0], afterKin[1],
		share(f), 1 / frontend.Sqrt(f.beats+1), 2 * f.lateness, apart(f.interval, normal.interval) * flag(f.timed > 0), 5 * f.spread, f.repeating,
		f.width, share(normal), 2 * normal.lateness, normal.width, 2 * (normal.interval + 0.4),
	}
}
