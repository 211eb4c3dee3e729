//go:build generate

package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// correlate sums every output in the same order whichever loop makes it, so
// that results do not depend on the block size.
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

// polyphase makes four outputs from each window, so that they share its loads
// and the arithmetic on positions. See the layout of the table in package dsp.
func polyphase(name string, vector func() VecVirtual) {
	const outputs, stripBytes = 4, 64
	TEXT(name, NOSPLIT, "func(dst, x, table []float32, windowBytes, phases, fraction, stepWhole, stepFraction uint64)")
	Pragma("noescape")
	load := func(name string) Register { return Load(Param(name), GP64()) }
	fraction, windowBytes, phases := load("fraction"), load("windowBytes"), load("phases")
	dst, left, x, table, position := base("dst"), length("dst"), base("x"), base("table"), counter()

	Label("group")
	window, end, row := GP64(), GP64(), GP64()
	LEAQ(at(x, position, 0), window)
	LEAQ(Mem{Base: window, Index: windowBytes, Scale: 1, Disp: -stripBytes}, end)
	MOVQ(fraction, row)
	SHRQ(U8(32), row)
	IMULQ(phases, row)
	SHRQ(U8(32), row)
	IMULQ(windowBytes, row)
	LEAQ(Mem{Base: table, Index: row, Scale: outputs}, row)
	ADDQ(address("stepFraction"), fraction)
	ADCQ(address("stepWhole"), position)

	sums := []VecVirtual{vector(), vector(), vector(), vector()}
	strip := func(multiply func(...Op)) {
		for offset := 0; offset < stripBytes; offset += int(sums[0].Size()) {
			v := vector()
			VMOVUPS(Mem{Base: window, Disp: offset}, v)
			for k, sum := range sums {
				multiply(Mem{Base: row, Disp: k*stripBytes + offset}, v, sum)
			}
			multiply = VFMADD231PS
		}
		CMPQ(window, end)
	}
	strip(VMULPS)
	JEQ(LabelRef("total"))
	Label("strip")
	ADDQ(U8(stripBytes), window)
	ADDQ(U32(outputs*stripBytes), row)
	strip(VFMADD231PS)
	JNE(LabelRef("strip"))

	Label("total")
	VMOVUPS(totals(sums, vector), Mem{Base: dst})
	ADDQ(U8(4*outputs), dst)
	SUBQ(U8(outputs), left)
	JG(LabelRef("group"))
	finish()
}

// totals returns a register with the sum of the lanes of each of four vectors.
func totals(v []VecVirtual, vector func() VecVirtual) Register {
	merge := func(a, b VecVirtual, low, high func(...Op)) VecVirtual {
		l, h := vector(), vector()
		low(b, a, l)
		high(b, a, h)
		VADDPS(l, h, l)
		return l
	}
	all := merge(merge(v[0], v[1], VUNPCKLPS, VUNPCKHPS), merge(v[2], v[3], VUNPCKLPS, VUNPCKHPS), VUNPCKLPD, VUNPCKHPD)
	if all.Size() > vectorBytes {
		high := YMM()
		VEXTRACTF64X4(U8(1), all, high)
		VADDPS(high, all.AsY(), all.AsY())
	}
	high := XMM()
	VEXTRACTF128(U8(1), all.AsY(), high)
	VADDPS(all.AsX(), high, high)
	return high
}
