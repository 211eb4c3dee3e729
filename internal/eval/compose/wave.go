package compose

import (
	"math"
	"slices"

	"github.com/ecgflow/ecgflow/internal/dsp"
)

// trace is one lead of a real recording, in mV.
type trace struct {
	samples []float32
	rate    float64
}

// A wave is a piece of a trace that begins and ends at zero. Its times count from an anchor: the
// beat's R peak, or its pacing spike.
type wave struct {
	trace
	start float64 // of the first sample
}

// cut returns the stretch between two times, less the line that joins its ends. The wave is empty if
// the stretch is not known, or not all there.
func (t trace) cut(from, anchor, to float64) wave {
	first, last := math.Round(from*t.rate), math.Round(to*t.rate)
	if !(first >= 0 && last > first+1 && last < float64(len(t.samples))) {
		return wave{}
	}
	x := slices.Clone(t.samples[int(first) : int(last)+1])
	if slices.ContainsFunc(x, dsp.IsGap) {
		return wave{}
	}
	a, b := x[0], x[len(x)-1]
	for i := range x {
		x[i] -= a + (b-a)*float32(i)/float32(len(x)-1)
	}
	return wave{trace{x, t.rate}, first/t.rate - anchor}
}

func (w wave) end() float64 { return w.start + float64(len(w.samples)-1)/w.rate }

// height is from the lowest point to the highest.
func (w wave) height() float64 {
	if len(w.samples) == 0 {
		return 0
	}
	return float64(slices.Max(w.samples) - slices.Min(w.samples))
}

func (w wave) at(t float64) float64 {
	x := (t - w.start) * w.rate
	if !(x >= 0 && x < float64(len(w.samples)-1)) {
		return 0
	}
	i := int(x)
	return float64(w.samples[i]) + (x-float64(i))*float64(w.samples[i+1]-w.samples[i])
}

// resembles reports whether two waves have one shape.
func (w wave) resembles(other wave) bool {
	n := min(len(w.samples), len(other.samples))
	ab, aa, bb := dsp.Products(w.samples[:n], other.samples[:n])
	return float64(ab) > 0.9*math.Sqrt(float64(aa*bb))
}

// canvasHz is the rate at which waves are laid out. A case is resampled from it.
const canvasHz = 1000

// canvas is a signal at canvasHz to which waves are added.
type canvas []float32

func (c canvas) seconds() float64 { return float64(len(c)) / canvasHz }

// add puts a wave's anchor at time t.
func (c canvas) add(w wave, t, gain float64) { c.addSqueezed(w, t, gain, 0, 1) }

// addSqueezed is add, with the part that follows the wave's time keep shortened by a factor. That
// fits a T wave to a faster rate, and leaves the QRS complex as wide as it was.
func (c canvas) addSqueezed(w wave, t, gain, keep, factor float64) {
	end := keep + (w.end()-keep)*factor
	for i := max(0, int((t+w.start)*canvasHz)); i < len(c) && float64(i) <= (t+end)*canvasHz; i++ {
		u := float64(i)/canvasHz - t
		if u > keep {
			u = keep + (u-keep)/factor
		}
		c[i] += float32(gain * w.at(u))
	}
}
