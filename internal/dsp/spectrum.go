package dsp

import (
	"math"

	"gonum.org/v1/gonum/dsp/fourier"
)

// A Spectrum computes periodograms of windows of one length. It is scratch
// memory: pool it between patients, and use it from one goroutine at a time.
type Spectrum struct {
	fft          *fourier.FFT
	window       []float64
	padded       []float64
	coefficients []complex128
	power        []float64
}

// NewSpectrum prepares for windows of n samples, at least 2, padded with zeros
// to size. Bin k is at k*rate/size hertz. Sizes with small prime factors are fast.
func NewSpectrum(n, size int) *Spectrum {
	size = max(size, n)
	s := &Spectrum{
		fft:          fourier.NewFFT(size),
		window:       make([]float64, n),
		padded:       make([]float64, size),
		coefficients: make([]complex128, size/2+1),
		power:        make([]float64, size/2+1),
	}
	energy := 0.0
	for i := range s.window {
		s.window[i] = 0.5 - 0.5*math.Cos(2*math.Pi*float64(i)/float64(n))
		energy += s.window[i] * s.window[i]
	}
	for i := range s.window {
		s.window[i] /= math.Sqrt(energy * float64(size))
	}
	return s
}

// Power returns the one-sided power in each bin of x, after removing its mean
// and applying a Hann window, so that the bins add up to about its variance.
// The result is valid until the next call.
func (s *Spectrum) Power(x []float32) []float64 {
	mean := Mean(x[:len(s.window)])
	for i, w := range s.window {
		s.padded[i] = w * float64(x[i]-mean)
	}
	for k, c := range s.fft.Coefficients(s.coefficients, s.padded) {
		s.power[k] = real(c)*real(c) + imag(c)*imag(c)
		if k > 0 && 2*k < len(s.padded) {
			s.power[k] *= 2
		}
	}
	return s.power
}
