//go:build generate

package main

import (
	"fmt"
	"io"

	asm "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func (s isa) rowRoutines(table io.Writer) {
	instruction := func(emit func(...operand.Op)) func(a, b vector) { return func(a, b vector) { emit(b, a, a) } }
	operations := []struct {
		name  string
		apply func(a, b vector) // leaves the result in a
	}{
		{"Add", instruction(asm.VADDPS)},
		{"Sub", instruction(asm.VSUBPS)},
		{"Mul", instruction(asm.VMULPS)},
		{"Div", instruction(asm.VDIVPS)},
		{"Max", func(a, b vector) { asm.VMAXPS(a, b, a) }},
		{"Min", func(a, b vector) { asm.VMINPS(a, b, a) }},
		{"Leak", s.leak},
	}
	fmt.Fprintln(table, "withVector: [...]rowRoutine{")
	for _, op := range operations {
		fmt.Fprintf(table, "%s: %s,\n", op.name, s.combine(op.name, op.apply))
	}
	fmt.Fprintln(table, "},\nwithScalar: [...]rowRoutine{")
	for _, op := range operations {
		fmt.Fprintf(table, "%s: %s,\n", op.name, s.combineScalar(op.name, op.apply))
	}
	fmt.Fprintln(table, "},\nfunctions: [...]rowRoutine{")
	for _, f := range s.functions() {
		fmt.Fprintf(table, "%s: %s,\n", f.name, s.apply(f.name, f.apply))
	}
	fmt.Fprintf(table, "},\ncopyEvery: [...]rowRoutine{1: %s, 2: %s, 4: %s},\n", s.copyEvery(1), s.copyEvery(2), s.copyEvery(4))
	fmt.Fprintf(table, "sum: %s,\n", s.sum())
}

// walk is a loop over the rows of up to three matrices. Each row is some whole vectors and then a masked one.
type walk struct {
	isa
	name             string
	dst, a, b        reg.Register
	column           reg.Register
	whole, lastLanes reg.Register
	mask             reg.Register
}

func (s isa) walk(name string) walk {
	w := walk{isa: s, name: s.begin(name, "func(dst, a, b *float32, dstStride, aStride, bStride, rows, cols int)")}
	w.dst, w.a, w.b, w.whole, w.lastLanes, w.column = param("dst"), param("a"), param("b"), param("cols"), param("cols"), asm.GP64()
	asm.DECQ(w.whole)
	asm.ANDQ(operand.I8(-s.lanes), w.whole)
	asm.SUBQ(w.whole, w.lastLanes)
	w.mask = s.mask(w.lastLanes)
	return w
}

func (w walk) at(row reg.Register) operand.Mem {
	return operand.Mem{Base: row, Index: w.column, Scale: valueBytes}
}

// rows ends the routine with a loop over the rows.
func (w walk) rows(body func()) string {
	rows, dstStride, aStride, bStride := param("rows"), param("dstStride"), param("aStride"), param("bStride")
	asm.Label("row")
	body()
	advance(w.dst, dstStride)
	advance(w.a, aStride)
	advance(w.b, bStride)
	asm.DECQ(rows)
	asm.JNZ(operand.LabelRef("row"))
	end()
	return w.name
}

func (w walk) vectors(body func(mask reg.Register)) {
	asm.XORQ(w.column, w.column)
	asm.TESTQ(w.whole, w.whole)
	asm.JZ(operand.LabelRef("last"))
	asm.Label("whole")
	body(nil)
	asm.ADDQ(operand.U8(w.lanes), w.column)
	asm.CMPQ(w.column, w.whole)
	asm.JB(operand.LabelRef("whole"))
	asm.Label("last")
	body(w.mask)
}

// transform stores a function of each vector of a's row in dst's.
func (w walk) transform(f func(x vector, mask reg.Register) vector) {
	w.vectors(func(mask reg.Register) { w.store(f(w.load(w.at(w.a), mask), mask), w.at(w.dst), mask) })
}

func (s isa) combine(name string, op func(a, b vector)) string {
	w := s.walk(name)
	return w.rows(func() {
		w.transform(func(x vector, mask reg.Register) vector {
			op(x, s.load(w.at(w.b), mask))
			return x
		})
	})
}

func (s isa) combineScalar(name string, op func(a, b vector)) string {
	w := s.walk(name + "Scalar")
	return w.rows(func() {
		y := s.broadcast(operand.Mem{Base: w.b})
		w.transform(func(x vector, _ reg.Register) vector {
			op(x, y)
			return x
		})
	})
}

func (s isa) apply(name string, f func(vector) vector) string {
	w := s.walk(name)
	return w.rows(func() { w.transform(func(x vector, _ reg.Register) vector { return f(x) }) })
}

// copyEvery halves its vectors until one is left, so the step is a power of two.
func (s isa) copyEvery(step int) string {
	w := s.walk(fmt.Sprint("CopyEvery", step))
	count, from := asm.GP64(), asm.GP64()
	asm.IMUL3Q(operand.U8(step), w.lastLanes, count)
	asm.SUBQ(operand.U8(step-1), count)
	lastMasks := make([]reg.Register, step)
	for i := range lastMasks {
		lastMasks[i] = s.mask(count)
		asm.SUBQ(operand.U8(s.lanes), count)
	}
	keepEven := func(first, second vector) {
		asm.VSHUFPS(operand.U8(0b10_00_10_00), second, first, first)
		asm.VPERMPD(operand.U8(0b11_01_10_00), first, first)
	}
	if s.wide() && step > 1 {
		even := s.load(s.counting, nil)
		asm.VPADDD(even, even, even)
		keepEven = func(first, second vector) { asm.VPERMT2PS(second, even, first) }
	}
	return w.rows(func() {
		asm.MOVQ(w.a, from)
		w.vectors(func(mask reg.Register) {
			parts, masks := make([]vector, step), lastMasks
			if mask == nil {
				masks = make([]reg.Register, step)
			}
			for i := range parts {
				parts[i] = s.load(operand.Mem{Base: from, Disp: i * s.lanes * valueBytes}, masks[i])
			}
			for ; len(parts) > 1; parts = append(parts[2:], parts[0]) {
				keepEven(parts[0], parts[1])
			}
			s.store(parts[0], w.at(w.dst), mask)
			asm.ADDQ(operand.U32(step*s.lanes*valueBytes), from)
		})
	})
}

func (s isa) sum() string {
	w := s.walk("Sum")
	return w.rows(func() {
		total, half := s.zero(), s.vector()
		w.vectors(func(mask reg.Register) { asm.VADDPS(s.load(w.at(w.a), mask), total, total) })
		if s.wide() {
			asm.VEXTRACTF64X4(operand.U8(1), total, half.AsY())
			asm.VADDPS(half.AsY(), total.AsY(), total.AsY())
		}
		asm.VEXTRACTF128(operand.U8(1), total.AsY(), half.AsX())
		asm.VADDPS(half.AsX(), total.AsX(), total.AsX())
		asm.VMOVHLPS(total.AsX(), total.AsX(), half.AsX())
		asm.VADDPS(half.AsX(), total.AsX(), total.AsX())
		asm.VMOVSHDUP(total.AsX(), half.AsX())
		asm.VADDSS(half.AsX(), total.AsX(), total.AsX())
		asm.VMOVSS(total.AsX(), operand.Mem{Base: w.dst})
	})
}
