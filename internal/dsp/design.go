package dsp

import (
	"math"
	"math/cmplx"
)

// The designs below need frequencies strictly between 0 and half the rate, and
// an order of at least 1. Butterworth filters come from the analogue prototype
// by the bilinear transform, as SciPy's butter makes them.

// LowPass designs a Butterworth low-pass.
func LowPass(order int, hz, rate float64) Sections { return onePass(order, hz, rate, 1, 0) }

// HighPass designs a Butterworth high-pass.
func HighPass(order int, hz, rate float64) Sections { return onePass(order, hz, rate, -1, math.Pi) }

// onePass puts all zeros at z = -sign and unit gain at the angular frequency unitAt.
func onePass(order int, hz, rate, sign, unitAt float64) (s Sections) {
	edge := complex(prewarp(hz, rate), 0)
	for k := range order / 2 {
		pole := edge * prototypePole(k, order)
		s = append(s, Biquad{B0: 1, B1: 2 * sign, B2: 1}.withPoles(pole, cmplx.Conj(pole), unitAt))
	}
	if order%2 == 1 {
		const origin = -1 // maps to z = 0, which leaves a first-order section
		s = append(s, Biquad{B0: 1, B1: sign}.withPoles(-edge, origin, unitAt))
	}
	return s
}

// BandPass designs a Butterworth band-pass with the given order at each edge.
func BandPass(order int, lowHz, highHz, rate float64) (s Sections) {
	low, high := prewarp(lowHz, rate), prewarp(highHz, rate)
	centre := 2 * math.Atan(math.Sqrt(low*high))
	split := func(pole complex128) (complex128, complex128) {
		pole *= complex((high-low)/2, 0)
		root := cmplx.Sqrt(pole*pole - complex(low*high, 0))
		return pole + root, pole - root
	}
	zeros := Biquad{B0: 1, B2: -1}
	for k := range order / 2 {
		a, b := split(prototypePole(k, order))
		s = append(s, zeros.withPoles(a, cmplx.Conj(a), centre), zeros.withPoles(b, cmplx.Conj(b), centre))
	}
	if order%2 == 1 {
		a, b := split(-1)
		s = append(s, zeros.withPoles(a, b, centre))
	}
	return s
}

// Notch designs a notch that is hz/q wide at -3 dB, as SciPy's iirnotch does
// (Orfanidis, Introduction to Signal Processing, 1996). q must be at least 1.
func Notch(hz, q, rate float64) Sections {
	omega := 2 * math.Pi * hz / rate
	gain := 1 / (1 + math.Tan(omega/q/2))
	middle := -2 * gain * math.Cos(omega)
	return Sections{{B0: gain, B1: middle, B2: gain, A1: middle, A2: 2*gain - 1}}
}

func prewarp(hz, rate float64) float64 { return math.Tan(math.Pi * hz / rate) }

func prototypePole(k, order int) complex128 {
	return cmplx.Rect(1, math.Pi*float64(2*k+order+1)/float64(2*order))
}

// withPoles gives q the images of two analogue poles and unit gain at an angular frequency.
func (q Biquad) withPoles(a, b complex128, unitAt float64) Biquad {
	a, b = (1+a)/(1-a), (1+b)/(1-b)
	q.A1, q.A2 = -real(a+b), real(a*b)
	gain := cmplx.Abs(q.response(unitAt))
	q.B0, q.B1, q.B2 = q.B0/gain, q.B1/gain, q.B2/gain
	return q
}
