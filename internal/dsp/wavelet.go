package dsp

import (
	"math"
	"slices"
)

// A Wavelet is a two-channel filter bank, in PyWavelets' conventions.
type Wavelet struct {
	// The taps are in the order that Correlate takes.
	low, high       []float32
	recLow, recHigh [2][]float32 // for even and odd outputs
}

// WaveletNamed returns db2, db4, db6, sym12 or quadratic_spline, and false for any other name.
// The last is the Cohen-Daubechies-Feauveau pair bior3.5, which rebuilds from quadratic B-splines.
func WaveletNamed(name string) (*Wavelet, bool) {
	var analysis, synthesis []float32
	switch name {
	case "db2":
		analysis = []float32{
			-0.1294095226, 0.224143868, 0.8365163037, 0.4829629131,
		}
	case "db4":
		analysis = []float32{
			-0.01059740179, 0.03288301167, 0.03084138184, -0.1870348117, -0.02798376942, 0.6308807679,
			0.7148465706, 0.2303778133,
		}
	case "db6":
		analysis = []float32{
			-0.001077301085, 0.004777257511, 0.0005538422012, -0.03158203932, 0.02752286553, 0.09750160559,
			-0.1297668676, -0.226264694, 0.3152503517, 0.751133908, 0.4946238904, 0.1115407434,
		}
	case "sym12":
		analysis = []float32{
			0.0001119671942, -1.135392804e-05, -0.001349755756, 0.0001802140901, 0.007414965518, -0.001408909244,
			-0.02422072268, 0.007553780612, 0.0491793183, -0.03584883074, -0.02216230617, 0.3988859724,
			0.7634790978, 0.4627410312, -0.07833262232, -0.1703706972, 0.01530174062, 0.05780417945,
			-0.002604391031, -0.01458983645, 0.0003076477963, 0.002350297614, -1.815807886e-05, -0.000179066587,
		}
	case "quadratic_spline":
		analysis = []float32{
			-0.01381067932, 0.04143203796, 0.05248058142, -0.2679271788, -0.07181553246, 0.9667475524,
			0.9667475524, -0.07181553246, -0.2679271788, 0.05248058142, 0.04143203796, -0.01381067932,
		}
		synthesis = []float32{0, 0, 0, 0, 0.1767766953, 0.5303300859, 0.5303300859, 0.1767766953, 0, 0, 0, 0}
	default:
		return nil, false
	}
	w := &Wavelet{low: slices.Clone(analysis)}
	slices.Reverse(w.low)
	if synthesis == nil {
		synthesis = w.low
	}
	for i := len(analysis) - 1; i >= 0; i-- {
		sign := float32(2*(i%2) - 1)
		w.high = append(w.high, sign*synthesis[i])
		w.recLow[i%2] = append(w.recLow[i%2], synthesis[i])
		w.recHigh[i%2] = append(w.recHigh[i%2], -sign*analysis[i])
	}
	return w, true
}

// Step appends one level of the discrete wavelet transform of x, which must not
// be empty, to approximation and detail. It mirrors x at its ends, as PyWavelets'
// dwt does by default.
func (w *Wavelet) Step(approximation, detail, x []float32) (_, _ []float32) {
	taps, period := len(w.low), 2*len(x)
	for start := 2 - taps; start < len(x); start += 2 {
		var a, d float32
		for j := range taps {
			i := start + j
			if i < 0 || i >= len(x) {
				i = (i%period + period) % period
				i = min(i, period-1-i)
			}
			a, d = a+w.low[j]*x[i], d+w.high[j]*x[i]
		}
		approximation, detail = append(approximation, a), append(detail, d)
	}
	return approximation, detail
}

// noiseGains returns the deviation of each level's details for white noise, relative to the first's.
func (w *Wavelet) noiseGains(levels int) []float32 {
	spread := func(x, taps []float32, stride int) []float32 {
		y := make([]float32, len(x)+(len(taps)-1)*stride)
		for j, tap := range taps {
			Axpy(y[j*stride:], tap, x)
		}
		return y
	}
	gains, path := make([]float32, levels), []float32{1}
	for level := range gains {
		gains[level] = float32(math.Sqrt(float64(SumSquares(spread(path, w.high, 1<<level)) / SumSquares(w.high))))
		path = spread(path, w.low, 1<<level)
	}
	return gains
}
