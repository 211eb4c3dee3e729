//go:build generate

package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

func addSquares() {
	function("addSquares", "func(dst, x []float32, gain float32)")
	dst, x, i, n, gain := base("dst"), base("x"), counter(), length("x"), broadcast("gain")
	while("loop", i, n, lanes, func() {
		v := YMM()
		VMULPS(at(x, i, 0), gain, v)
		VMULPS(at(x, i, 0), v, v)
		VADDPS(at(dst, i, 0), v, v)
		VMOVUPS(v, at(dst, i, 0))
	})
	finish()
}

func products() {
	function("products", "func(a, b []float32) (ab, aa, bb float32)")
	a, b, i, n, sums := base("a"), base("b"), counter(), length("a"), zeros(3)
	while("loop", i, n, lanes, func() {
		u, v := YMM(), YMM()
		VMOVUPS(at(a, i, 0), u)
		VMOVUPS(at(b, i, 0), v)
		VFMADD231PS(u, v, sums[0])
		VFMADD231PS(u, u, sums[1])
		VFMADD231PS(v, v, sums[2])
	})
	for k, sum := range sums {
		Store(fold(sum, VADDPS), ReturnIndex(k))
	}
	finish()
}

func summits() {
	const atLeast, above = 0x1d, 0x1e // comparisons that are false for NaN
	function("summits", "func(x []float32) uint64")
	x, all := base("x"), counter()
	for k := range 64 / lanes {
		middle, left, right, mask := YMM(), YMM(), YMM(), GP64()
		VMOVUPS(Mem{Base: x, Disp: k*vectorBytes + 4}, middle)
		VCMPPS(U8(atLeast), Mem{Base: x, Disp: k * vectorBytes}, middle, left)
		VCMPPS(U8(above), Mem{Base: x, Disp: k*vectorBytes + 8}, middle, right)
		VANDPS(left, right, right)
		VMOVMSKPS(right, mask.As32())
		SHLQ(U8(k*lanes), mask)
		ORQ(mask, all)
	}
	Store(all, ReturnIndex(0))
	finish()
}
