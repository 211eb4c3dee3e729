//go:build generate

package main

import (
	"fmt"
	"io"

	asm "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Byte offsets of the fields of kernel.Layout.
const (
	aStrideField      = 0
	cStrideField      = 8
	addendStrideField = 16
	lowField          = 24
	highField         = 28
)

func (s isa) tileRoutines(table io.Writer) {
	fmt.Fprintln(table, "tiles: [...][]tileRoutine{")
	for h, height := range []int{8, 4, 1} {
		fmt.Fprint(table, "{")
		for width := 1; width <= s.widest[h]; width++ {
			fmt.Fprint(table, s.tile(height, width), ",")
		}
		fmt.Fprintln(table, "},")
	}
	fmt.Fprintln(table, "},")
}

// tile is a block of a product's results, held in registers. Its last vector in each row is masked.
type tile struct {
	isa
	sums [][]vector
	mask reg.Register
}

// tile writes the routine for a strip of a product, which it works down one tile at a time.
func (s isa) tile(height, width int) string {
	name := s.begin(fmt.Sprintf("Tile%dx%d", height, width),
		"func(c, a, b, bias, addend *float32, offsets *int32, layout *byte, depth, tiles, lastLanes int)")
	t := tile{s, make([][]vector, height), s.mask(param("lastLanes"))}
	c, a, bias, addend, tiles := param("c"), param("a"), param("bias"), param("addend"), param("tiles")

	asm.Label("tile")
	for i := range t.sums {
		for range width {
			t.sums[i] = append(t.sums[i], s.zero())
		}
	}
	t.accumulate(a)

	layout := operand.Mem{Base: param("layout")}
	ifGiven(bias, "biased", func() {
		for i, row := range t.sums {
			shift := s.broadcast(operand.Mem{Base: bias, Disp: i * valueBytes})
			for _, sum := range row {
				asm.VADDPS(shift, sum, sum)
			}
		}
		asm.ADDQ(operand.U8(height*valueBytes), bias)
	})
	ifGiven(addend, "added", func() {
		t.each(addend, layout.Offset(addendStrideField), func(sum vector, at operand.Mem, mask reg.Register) {
			asm.VADDPS(s.load(at, mask), sum, sum)
		})
	})
	low, high := s.broadcast(layout.Offset(lowField)), s.broadcast(layout.Offset(highField))
	t.each(c, layout.Offset(cStrideField), func(sum vector, at operand.Mem, mask reg.Register) {
		clamp(sum, low, high)
		s.store(sum, at, mask)
	})
	asm.DECQ(tiles)
	asm.JNZ(operand.LabelRef("tile"))
	end()
	return name
}

// accumulate adds up the products over the whole depth, and moves a on to the next tile's rows.
func (t tile) accumulate(a reg.Register) {
	b, offsets, k := param("b"), param("offsets"), param("depth")
	stride, triple, upper, lower := asm.GP64(), asm.GP64(), asm.GP64(), asm.GP64()
	asm.MOVQ(operand.Mem{Base: param("layout"), Disp: aStrideField}, stride)
	asm.SHLQ(operand.U8(2), stride)
	asm.MOVQ(a, upper)
	if len(t.sums) > 1 {
		asm.LEAQ(operand.Mem{Base: stride, Index: stride, Scale: 2}, triple)
	}
	if len(t.sums) > 4 {
		asm.LEAQ(operand.Mem{Base: a, Index: stride, Scale: 4}, lower)
	}
	asm.LEAQ(operand.Mem{Base: a, Index: stride, Scale: uint8(len(t.sums))}, a)
	var weights []operand.Mem
	for _, base := range []reg.Register{upper, lower} {
		weights = append(weights, operand.Mem{Base: base}, operand.Mem{Base: base, Index: stride, Scale: 1},
			operand.Mem{Base: base, Index: stride, Scale: 2}, operand.Mem{Base: base, Index: triple, Scale: 1})
	}
	// Counting up to zero saves a comparison.
	advance(offsets, k)
	asm.NEGQ(k)

	asm.Label("depth")
	offset := asm.GP64()
	asm.MOVLQSX(operand.Mem{Base: offsets, Index: k, Scale: valueBytes}, offset)
	inputs := make([]vector, len(t.sums[0]))
	for i, row := range t.sums {
		weight := t.broadcast(weights[i])
		for j, sum := range row {
			if i == 0 {
				at := operand.Mem{Base: b, Index: offset, Scale: valueBytes, Disp: j * t.lanes * valueBytes}
				inputs[j] = t.load(at, t.maskOf(j))
			}
			asm.VFMADD231PS(inputs[j], weight, sum)
		}
	}
	asm.ADDQ(operand.U8(valueBytes), upper)
	if len(t.sums) > 4 {
		asm.ADDQ(operand.U8(valueBytes), lower)
	}
	asm.INCQ(k)
	asm.JNZ(operand.LabelRef("depth"))
}

func (t tile) maskOf(column int) reg.Register {
	if column == len(t.sums[0])-1 {
		return t.mask
	}
	return nil
}

// each visits every sum with its place in a matrix, and leaves the pointer at the next tile.
func (t tile) each(pointer reg.Register, strideField operand.Mem, visit func(vector, operand.Mem, reg.Register)) {
	stride := asm.GP64()
	asm.MOVQ(strideField, stride)
	for _, row := range t.sums {
		for j, sum := range row {
			visit(sum, operand.Mem{Base: pointer, Disp: j * t.lanes * valueBytes}, t.maskOf(j))
		}
		advance(pointer, stride)
	}
}

func ifGiven(pointer reg.Register, after string, body func()) {
	asm.TESTQ(pointer, pointer)
	asm.JZ(operand.LabelRef(after))
	body()
	asm.Label(after)
}
