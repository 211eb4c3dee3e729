//go:build generate

package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// These kernels take whole vectors only; their callers do the remainder.

func reductions() {
	function("sum", "func(a []float32) float32")
	a := base("a")
	reduce(func(i Register, k int, sum VecVirtual) { VADDPS(at(a, i, k), sum, sum) })

	function("dot", "func(a, b []float32) float32")
	a, b := base("a"), base("b")
	reduce(func(i Register, k int, sum VecVirtual) {
		v := YMM()
		VMOVUPS(at(a, i, k), v)
		VFMADD231PS(at(b, i, k), v, sum)
	})

	function("sumAbsDiff", "func(a, b []float32) float32")
	a, b = base("a"), base("b")
	mask := magnitudeMask()
	reduce(func(i Register, k int, sum VecVirtual) {
		v := YMM()
		VMOVUPS(at(a, i, k), v)
		VSUBPS(at(b, i, k), v, v)
		VANDPS(mask, v, v)
		VADDPS(v, sum, sum)
	})
}

func reduce(add func(i Register, vector int, sum VecVirtual)) {
	i, n, sums := counter(), length("a"), zeros(unroll)
	while("wide", i, n, unroll*lanes, func() {
		for k, sum := range sums {
			add(i, k, sum)
		}
	})
	while("narrow", i, n, lanes, func() { add(i, 0, sums[0]) })
	for _, sum := range sums[1:] {
		VADDPS(sum, sums[0], sums[0])
	}
	Store(fold(sums[0], VADDPS), ReturnIndex(0))
	finish()
}

func magnitudeMask() VecVirtual {
	mask := YMM()
	VPCMPEQD(mask, mask, mask)
	VPSRLD(U8(1), mask, mask)
	return mask
}

func minMax() {
	function("minMax", "func(x []float32, lo, hi float32) (least, most float32)")
	x, i, n := base("x"), counter(), length("x")
	lo, hi := broadcast("lo"), broadcast("hi")
	while("loop", i, n, lanes, func() {
		// In this operand order a NaN in v leaves lo and hi as they are.
		v := YMM()
		VMOVUPS(at(x, i, 0), v)
		VMINPS(lo, v, lo)
		VMAXPS(hi, v, hi)
	})
	Store(fold(lo, VMINPS), ReturnIndex(0))
	Store(fold(hi, VMAXPS), ReturnIndex(1))
	finish()
}

func firstGap() {
	function("skipValid", "func(x []float32, limit float32) int")
	x, i, n := base("x"), counter(), length("x")
	limit, mask := broadcast("limit"), magnitudeMask()
	for _, width := range []int{2 * unroll, 1} {
		label := fmt.Sprint("by", width)
		while(label, i, n, width*lanes, func() {
			// As integers, the magnitudes of NaN and infinity are the greatest.
			most, v := YMM(), YMM()
			VPAND(at(x, i, 0), mask, most)
			for k := 1; k < width; k++ {
				VPAND(at(x, i, k), mask, v)
				VPMAXSD(v, most, most)
			}
			VPCMPGTD(limit, most, most)
			VTESTPS(most, most)
			JNE(LabelRef(label + "_done"))
		})
	}
	Store(i, ReturnIndex(0))
	finish()
}

// elementwise rounds the product before adding, as the Go remainder does, so
// that a value does not depend on its place in a block.
func elementwise() {
	function("scale", "func(dst, x []float32, gain, offset float32)")
	offset := broadcast("offset")
	multiplyAdd(func(Register, Register) Op { return offset })

	function("axpy", "func(dst, x []float32, gain float32)")
	multiplyAdd(func(dst, i Register) Op { return at(dst, i, 0) })
}

func multiplyAdd(addend func(dst, i Register) Op) {
	dst, x, i, n, gain := base("dst"), base("x"), counter(), length("x"), broadcast("gain")
	while("loop", i, n, lanes, func() {
		v := YMM()
		VMULPS(at(x, i, 0), gain, v)
		VADDPS(addend(dst, i), v, v)
		VMOVUPS(v, at(dst, i, 0))
	})
	finish()
}
