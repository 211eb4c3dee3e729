//go:build generate

package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// In both kernels every output is summed in the same order whichever loop
// makes it, so that results do not depend on the block size.

func correlate() {
	function("correlate", "func(dst, x, taps []float32)")
	dst, x, taps := base("dst"), base("x"), base("taps")
	i, n, count := counter(), length("dst"), length("taps")
	overTaps := func(label string, body func(window, j Register)) {
		window, j := GP64(), counter()
		LEAQ(at(x, i, 0), window)
		Label(label + "_tap")
		body(window, j)
		INCQ(j)
		CMPQ(j, count)
		JL(LabelRef(label + "_tap"))
	}
	vectors := func(label string, width int) {
		while(label, i, n, width*lanes, func() {
			sums, tap := zeros(width), YMM()
			overTaps(label, func(window, j Register) {
				VBROADCASTSS(at(taps, j, 0), tap)
				for k, sum := range sums {
					VFMADD231PS(at(window, j, k), tap, sum)
				}
			})
			for k, sum := range sums {
				VMOVUPS(sum, at(dst, i, k))
			}
		})
	}
	vectors("wide", 2*unroll)
	vectors("medium", 2)
	vectors("narrow", 1)
	while("single", i, n, 1, func() {
		sum, tap := zeros(1)[0].AsX(), XMM()
		overTaps("single", func(window, j Register) {
			VMOVSS(at(taps, j, 0), tap)
			VFMADD231SS(at(window, j, 0), tap, sum)
		})
		VMOVSS(sum, at(dst, i, 0))
	})
	finish()
}

func polyphase() {
	function("polyphase", "func(dst, x, table []float32, rowBytes, phases, fraction, stepWhole, stepFraction uint64)")
	fraction := Load(Param("fraction"), GP64())
	dst, left, position := base("dst"), length("dst"), base("x")
	SHRQ(U8(2), position) // counted in samples, so that the fraction can carry into it
	table, _ := Param("table").Base().Resolve()

	outputs := func(label string, width int, store func(sums []VecVirtual)) {
		Label(label)
		CMPQ(left, U8(width))
		JL(LabelRef(label + "_done"))
		var windows, rows []Register
		for range width {
			window, row := GP64(), GP64()
			LEAQ(Mem{Base: position, Index: position, Scale: 1}, window)
			ADDQ(window, window)
			MOVQ(fraction, row)
			SHRQ(U8(32), row)
			IMULQ(address("phases"), row)
			SHRQ(U8(32), row)
			IMULQ(address("rowBytes"), row)
			ADDQ(table.Addr, row)
			ADDQ(address("stepFraction"), fraction)
			ADCQ(address("stepWhole"), position)
			windows, rows = append(windows, window), append(rows, row)
		}
		sums, j := zeros(width), GP64()
		MOVQ(address("rowBytes"), j)
		Label(label + "_taps")
		for k, sum := range sums {
			v := YMM()
			VMOVUPS(Mem{Base: windows[k], Index: j, Scale: 1, Disp: -vectorBytes}, v)
			VFMADD231PS(Mem{Base: rows[k], Index: j, Scale: 1, Disp: -vectorBytes}, v, sum)
		}
		SUBQ(U8(vectorBytes), j)
		JG(LabelRef(label + "_taps"))
		store(sums)
		ADDQ(U8(4*width), dst)
		SUBQ(U8(width), left)
		JMP(LabelRef(label))
		Label(label + "_done")
	}
	totals := func(a, b, c, d VecVirtual) Register {
		ab, cd, high := YMM(), YMM(), XMM()
		VHADDPS(b, a, ab)
		VHADDPS(d, c, cd)
		VHADDPS(cd, ab, ab)
		VEXTRACTF128(U8(1), ab, high)
		VADDPS(ab.AsX(), high, high)
		return high
	}
	outputs("four", 4, func(s []VecVirtual) { VMOVUPS(totals(s[0], s[1], s[2], s[3]), Mem{Base: dst}) })
	outputs("one", 1, func(s []VecVirtual) { VMOVSS(totals(s[0], s[0], s[0], s[0]), Mem{Base: dst}) })
	finish()
}
