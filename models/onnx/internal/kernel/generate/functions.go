//go:build generate

package main

import (
	"math"

	asm "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

const signBit = 1 << 31

// function computes a result from a vector, which it may overwrite.
type function struct {
	name  string
	apply func(vector) vector
}

func (s isa) functions() []function {
	return []function{
		{"Exp", s.exp},
		{"Sigmoid", func(x vector) vector { return s.logistic(x, 1) }},
		{"Tanh", s.tanh},
		{"Erf", s.erf},
		{"Abs", s.abs},
		{"Sqrt", func(x vector) vector { asm.VSQRTPS(x, x); return x }},
	}
}

func (s isa) leak(x, slope vector) {
	zero, below := s.zero(), s.vector()
	asm.VMINPS(x, zero, below)
	asm.VMAXPS(x, zero, x)
	asm.VFMADD231PS(below, slope, x)
}

func (s isa) abs(x vector) vector {
	y := s.bits(signBit - 1)
	asm.VANDPS(x, y, y)
	return y
}

// polynomial takes the coefficient of the highest power first.
func (s isa) polynomial(x vector, coefficients ...float32) vector {
	y := s.constant(coefficients[0])
	for _, c := range coefficients[1:] {
		asm.VFMADD213PS(s.constant(c), x, y)
	}
	return y
}

// exp computes 2^n * e^r with |r| <= ln(2)/2, and e^r by its Taylor series. The limits make n reach the exponents
// that stand for zero and infinity.
func (s isa) exp(x vector) vector {
	const ln2High = 355.0 / 512 // has so few bits that n times it is exact
	const exponentBias, mantissaBits = 127, 23
	clamp(x, s.constant(-88), s.constant(89))
	power, n := s.constant(math.Log2E), s.vector()
	asm.VMULPS(x, power, power)
	asm.VCVTPS2DQ(power, power)
	asm.VCVTDQ2PS(power, n)
	asm.VFNMADD231PS(s.constant(ln2High), n, x)
	asm.VFNMADD231PS(s.constant(math.Ln2-ln2High), n, x)
	y := s.polynomial(x, 1.0/720, 1.0/120, 1.0/24, 1.0/6, 1.0/2, 1, 1)
	asm.VPADDD(s.bits(exponentBias), power, power)
	asm.VPSLLD(operand.U8(mantissaBits), power, power)
	asm.VMULPS(power, y, y)
	return y
}

// logistic computes k / (1 + e^(-k*x)).
func (s isa) logistic(x vector, k float32) vector {
	asm.VMULPS(s.constant(-k), x, x)
	y := s.exp(x)
	asm.VADDPS(s.constant(1), y, y)
	asm.VDIVPS(y, s.constant(k), y)
	return y
}

func (s isa) tanh(x vector) vector {
	y := s.logistic(x, 2)
	asm.VSUBPS(s.constant(1), y, y)
	return y
}

// erf is formula 7.1.26 of Abramowitz and Stegun's "Handbook of Mathematical Functions", good to 1.5e-7.
func (s isa) erf(x vector) vector {
	t := s.polynomial(s.abs(x), 0.3275911, 1)
	asm.VDIVPS(t, s.constant(1), t)
	y := s.polynomial(t, 1.061405429, -1.453152027, 1.421413741, -0.284496736, 0.254829592, 0)
	square := s.zero()
	asm.VFNMADD231PS(x, x, square)
	// Farther out the result is 1 all the same, and the product below would be a slow subnormal number.
	asm.VMAXPS(square, s.constant(-25), square)
	asm.VFNMADD213PS(s.constant(1), s.exp(square), y)
	asm.VANDPS(s.bits(signBit), x, x)
	asm.VXORPS(x, y, y)
	return y
}
