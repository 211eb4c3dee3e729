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
	for h, height := range []int{16, 8, 4, 1} {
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
	asm.ADDQ(operand.U8(height*valueBytes), a)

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

// accumulate adds up the products over the whole depth.
func (t tile) accumulate(a reg.Register) {
	b, offsets, k := param("b"), param("offsets"), param("depth")
	stride, weights := asm.GP64(), asm.GP64()
	asm.MOVQ(operand.Mem{Base: param("layout"), Disp: aStrideField}, stride)
	asm.MOVQ(a, weights)
	// Counting up to zero saves a comparison.
	advance(offsets, k)
	asm.NEGQ(k)

	asm.Label("depth")
	offset := asm.GP64()
	asm.MOVLQSX(operand.Mem{Base: offsets, Index: k, Scale: valueBytes}, offset)
	inputs := make([]vector, len(t.sums[0]))
	// Loading each at its first use lets a tile of one row do with one register for all.
	input := func(j int) vector {
		if inputs[j] == nil {
			inputs[j] = t.load(operand.Mem{Base: b, Index: offset, Scale: valueBytes, Disp: j * t.lanes * valueBytes}, t.maskOf(j))
		}
		return inputs[j]
	}
	for i, row := range t.sums {
		at := operand.Mem{Base: weights, Disp: i * valueBytes}
		if t.wide() && len(row) == 1 {
			asm.VFMADD231PS_BCST(at, input(0), row[0])
			continue
		}
		weight := t.broadcast(at)
		for j, sum := range row {
			asm.VFMADD231PS(input(j), weight, sum)
		}
	}
	advance(weights, stride)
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
