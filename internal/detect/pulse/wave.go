package pulse

import (
	"math"

	"github.com/ecgflow/ecgflow/internal/dsp"
)

// Spans, in samples at hz.
const (
	kept          = 2 * hz
	before, after = 9, 15 // the shape around the steepest point of an upstroke
	apart         = 8     // an upstroke is the steepest point within so many to each side
	reach         = after // its foot and top are sought so far to each side
)

// smoothing passes up to about 8 Hz, without overshoot.
var smoothing = [...]float32{1. / 16, 4. / 16, 6. / 16, 4. / 16, 1. / 16}

// wave holds the last seconds of the smoothed signal, newest last.
type wave struct {
	next         int64 // the index of the next sample
	run          int   // samples since the last gap
	origin       float32
	raw          [len(smoothing)]float32
	level, slope [kept]float32
}

// An upstroke is a steep stretch of the wave. Falls count too, since a raw light
// reading is upside down.
type upstroke struct {
	t         float64
	sign      float32 // 1 for a rise, -1 for a fall
	level     float32 // of the wave at t
	height    float32
	steepness float32 // per sample
	// opposite is the steepness of the steepest movement the other way, nearby.
	opposite float32
	// shape is the slope around t, with mean 0 and norm 1, which leaves out gain and drift.
	shape [before + 1 + after]float32
}

// add takes a sample, and reports whether it is usable.
func (w *wave) add(v float32) bool {
	w.next++
	if dsp.IsGap(v) {
		w.run = 0
		return false
	}
	if w.run == 0 {
		*w = wave{next: w.next, origin: v}
	}
	w.run++
	push(w.raw[:], v-w.origin)
	var level float32
	for i, tap := range smoothing {
		level += tap * w.raw[i]
	}
	push(w.slope[:], level-w.level[kept-1])
	push(w.level[:], level)
	return true
}

func push[T any](x []T, v T) {
	copy(x, x[1:])
	x[len(x)-1] = v
}

// time returns the second to which the newest slope belongs.
func (w *wave) time() float64 { return (float64(w.next-1) - float64(len(smoothing))/2) / hz }

// extent returns the range of the last n samples.
func (w *wave) extent(n int) float32 {
	lo, hi := dsp.MinMax(w.level[kept-n:])
	return hi - lo
}

// upstroke returns the one whose shape the newest sample completes, if any.
func (w *wave) upstroke() (u upstroke, ok bool) {
	const at = kept - 1 - after
	const flatShare = 0.1 // of the steepness, where a rise begins and ends
	sign := float32(math.Copysign(1, float64(w.slope[at])))
	steepness := sign * w.slope[at]
	if steepness == 0 || w.run < len(u.shape)+len(smoothing) {
		return u, false
	}
	for i := 1; i <= apart; i++ {
		if sign*w.slope[at-i] >= steepness || sign*w.slope[at+i] > steepness {
			return u, false
		}
	}
	left, right := float64(sign*w.slope[at-1]-steepness), float64(sign*w.slope[at+1]-steepness)
	vertex := (left - right) / (2 * (left + right)) // of a parabola through the three
	u = upstroke{t: w.time() + (vertex-after)/hz, sign: sign, level: w.origin + w.level[at], steepness: steepness, height: steepness}
	for _, step := range [...]int{-1, 1} {
		for i := 1; i <= reach && sign*w.slope[at+i*step] > flatShare*steepness; i++ {
			u.height += sign * w.slope[at+i*step]
		}
	}
	for _, slope := range w.slope[at-reach:] {
		u.opposite = max(u.opposite, -sign*slope)
	}
	dsp.Scale(u.shape[:], w.slope[at-before:], sign/steepness, 0)
	u.normalise()
	return u, true
}

func (u *upstroke) normalise() {
	var mean, squares float32
	for _, v := range u.shape {
		mean += v / float32(len(u.shape))
	}
	for _, v := range u.shape {
		squares += (v - mean) * (v - mean)
	}
	gain := 1 / float32(math.Sqrt(float64(squares)+1e-12))
	for i, v := range u.shape {
		u.shape[i] = gain * (v - mean)
	}
}

// likeness is the correlation of two shapes.
func (u *upstroke) likeness(v *upstroke) (sum float32) {
	for i, x := range u.shape {
		sum += x * v.shape[i]
	}
	return sum
}

// blend moves u towards v by a share of their difference.
func (u *upstroke) blend(v *upstroke, share float32) {
	u.height += share * (v.height - u.height)
	u.steepness += share * (v.steepness - u.steepness)
	u.opposite += share * (v.opposite - u.opposite)
	for i, x := range v.shape {
		u.shape[i] += share * (x - u.shape[i])
	}
	u.normalise()
}
