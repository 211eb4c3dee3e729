package measure

import (
	"math"
	"slices"
	"sync"

	"github.com/ecgflow/ecgflow/internal/dsp"
)

const (
	lfFromHz, hfFromHz, hfToHz = 0.04, 0.15, 0.4
	shortestSpectrumSeconds    = 110 // the intervals of a two-minute window span a little less
	leastCoverage              = 0.7 // of the span, by normal intervals; beyond that the curve is mostly made up
	longestCurveSeconds        = 5   // a spline swings wildly across a longer hole, so a line crosses it
)

// tachogramSpectra finds the power of intervals in the LF and HF bands, for all patients.
//
// It does as NeuroKit2's hrv_frequency does without normalising: Welch's method
// on three half-overlapping halves, and the trapezoid rule over a band's bins.
// Its spline is cubic, not quadratic, and sampled at a few hertz, not 100.
type tachogramSpectra struct{ scratch sync.Pool }

type tachogram struct {
	spectrum            *dsp.Spectrum
	samples             []float32
	curvature, diagonal []float64
}

func newTachogramSpectra(windowSeconds float64) *tachogramSpectra {
	const leastRateHz = 3
	size := 1 << int(math.Ceil(math.Log2(leastRateHz*windowSeconds)))
	return &tachogramSpectra{sync.Pool{New: func() any {
		return &tachogram{spectrum: dsp.NewSpectrum(size/2, size), samples: make([]float32, size)}
	}}}
}

// bands returns powers in square seconds, or false if the intervals are too few to tell.
func (s *tachogramSpectra) bands(nn []interval) (lf, hf float64, ok bool) {
	span, covered := nn[len(nn)-1].end-nn[0].end, 0.0
	for i, v := range nn[1:] {
		if v.end <= nn[i].end {
			return 0, 0, false
		}
		covered += v.length
	}
	if span < shortestSpectrumSeconds || covered < leastCoverage*span {
		return 0, 0, false
	}
	t := s.scratch.Get().(*tachogram)
	defer s.scratch.Put(t)
	t.sample(nn, span)
	const segments = 3
	for i := range segments {
		power := t.spectrum.Power(t.samples[i*len(t.samples)/4:])
		// Bin k is at k/span hertz.
		band := func(fromHz, toHz float64) (sum float64) {
			for k := int(math.Ceil(fromHz * span)); float64(k+1) < toHz*span; k++ {
				sum += (power[k] + power[k+1]) / 2
			}
			return sum / segments
		}
		lf, hf = lf+band(lfFromHz, hfFromHz), hf+band(hfFromHz, hfToHz)
	}
	return lf, hf, true
}

// sample fills t.samples evenly from a natural cubic spline through the intervals.
func (t *tachogram) sample(nn []interval, span float64) {
	n := len(nn)
	t.curvature, t.diagonal = slices.Grow(t.curvature[:0], n)[:n], slices.Grow(t.diagonal[:0], n)[:n]
	c, d := t.curvature, t.diagonal
	width := func(i int) float64 { return nn[i+1].end - nn[i].end }
	slope := func(i int) float64 { return (nn[i+1].length - nn[i].length) / width(i) }
	c[0], c[n-1], d[0] = 0, 0, math.Inf(1)
	for i := 1; i < n-1; i++ { // the tridiagonal system, forwards and back
		factor := width(i-1) / d[i-1]
		d[i] = 2*(width(i-1)+width(i)) - factor*width(i-1)
		c[i] = 6*(slope(i)-slope(i-1)) - factor*c[i-1]
	}
	for i := n - 2; i > 0; i-- {
		c[i] = (c[i] - width(i)*c[i+1]) / d[i]
	}
	i := 0
	for k := range t.samples {
		at := nn[0].end + span*float64(k)/float64(len(t.samples))
		for nn[i+1].end < at {
			i++
		}
		h, past := width(i), at-nn[i].end
		v := nn[i].length + slope(i)*past
		if h <= longestCurveSeconds {
			v -= past * (h - past) / (6 * h) * (c[i]*(2*h-past) + c[i+1]*(h+past))
		}
		t.samples[k] = float32(v)
	}
}
