package dsp

import (
	"math"
	"math/cmplx"
)

// A Biquad is (B0 + B1/z + B2/z²) / (1 + A1/z + A2/z²).
type Biquad struct{ B0, B1, B2, A1, A2 float64 }

// Sections is a cascade of biquads. It holds no state, so streams may share it.
type Sections []Biquad

func (q Biquad) response(omega float64) complex128 {
	z := cmplx.Rect(1, -omega)
	c := func(v float64) complex128 { return complex(v, 0) }
	return (c(q.B0) + z*(c(q.B1)+z*c(q.B2))) / (1 + z*(c(q.A1)+z*c(q.A2)))
}

// Response returns the complex gain at a frequency.
func (s Sections) Response(hz, rate float64) complex128 {
	gain := complex(1, 0)
	for _, q := range s {
		gain *= q.response(2 * math.Pi * hz / rate)
	}
	return gain
}

// Delay returns the group delay at a frequency, in seconds.
func (s Sections) Delay(hz, rate float64) float64 {
	const stepHz = 1e-4
	return cmplx.Phase(s.Response(hz, rate)/s.Response(hz+stepHz, rate)) / (2 * math.Pi * stepHz)
}

// Memory returns the samples that the slowest pole takes to decay to the given fraction.
func (s Sections) Memory(fraction float64) float64 {
	radius := 0.0
	for _, q := range s {
		root := cmplx.Sqrt(complex(q.A1*q.A1/4-q.A2, 0))
		radius = max(radius, cmplx.Abs(complex(math.Abs(q.A1)/2, 0)+root))
	}
	if radius >= 1 {
		return math.Inf(1)
	}
	return math.Log(fraction)/math.Log(radius) + float64(2*len(s))
}

// An IIR runs sections causally over one stream, in float64 because poles for
// 0.5 Hz lie too near the unit circle for float32. Input must have no gaps.
type IIR struct {
	sections Sections
	state    [][2]float64
}

// NewIIR returns a filter at rest.
func NewIIR(s Sections) *IIR { return &IIR{sections: s, state: make([][2]float64, len(s))} }

// Settle puts the filter in the state that an endless input of v leaves.
func (f *IIR) Settle(v float32) {
	x := float64(v)
	for i, q := range f.sections {
		y := x * (q.B0 + q.B1 + q.B2) / (1 + q.A1 + q.A2)
		f.state[i] = [2]float64{y - q.B0*x, q.B2*x - q.A2*y}
		x = y
	}
}

// denormalGuard keeps a decaying state out of the denormal range, where
// arithmetic is many times slower. It is zero as a float32.
const denormalGuard = 1e-100

// Apply filters src into dst, which may be src.
func (f *IIR) Apply(dst, src []float32) {
	dst = dst[:len(src)]
	// Two sections at a time keep their state in registers and overlap their latencies.
	for k := 0; k < len(f.sections); k += 2 {
		p, p1, p2 := &f.sections[k], f.state[k][0], f.state[k][1]
		if k+1 == len(f.sections) {
			for i, v := range src {
				var y float64
				y, p1, p2 = p.step(float64(v), p1, p2)
				dst[i] = float32(y)
			}
		} else {
			q, q1, q2 := &f.sections[k+1], f.state[k+1][0], f.state[k+1][1]
			for i, v := range src {
				var y float64
				y, p1, p2 = p.step(float64(v), p1, p2)
				y, q1, q2 = q.step(y, q1, q2)
				dst[i] = float32(y)
			}
			f.state[k+1] = [2]float64{q1, q2}
		}
		f.state[k] = [2]float64{p1, p2}
		src = dst
	}
}

// step is the transposed direct form II.
func (q *Biquad) step(x, s1, s2 float64) (y, next1, next2 float64) {
	y = q.B0*x + s1
	return y, q.B1*x + s2 - q.A1*y, q.B2*x + denormalGuard - q.A2*y
}
