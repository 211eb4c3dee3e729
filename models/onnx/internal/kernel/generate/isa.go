//go:build generate

package main

import (
	"fmt"
	"math"

	asm "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const valueBytes = 4

type vector = reg.VecVirtual

// isa hides the differences between AVX2 and AVX-512, so that each routine is written once.
type isa struct {
	name   string
	lanes  int
	widest []int // vectors in the widest tile of each height that fits the registers
	*data
}

// data is the read-only section.
type data struct {
	counting  operand.Mem // 0, 1, 2...
	constants map[uint32]operand.Mem
}

func newData() *data {
	d := &data{asm.GLOBL("counting", asm.RODATA|asm.NOPTR), map[uint32]operand.Mem{}}
	for i := range 16 {
		asm.DATA(i*valueBytes, operand.U32(i))
	}
	return d
}

func (s isa) wide() bool { return s.lanes == 16 }

func (s isa) begin(name, signature string) string {
	asm.TEXT(s.name+name, asm.NOSPLIT, signature)
	asm.Pragma("noescape")
	return s.name + name
}

func end() {
	asm.VZEROUPPER()
	asm.RET()
}

func param(name string) reg.Register { return asm.Load(asm.Param(name), asm.GP64()) }

func (s isa) vector() vector {
	if s.wide() {
		return asm.ZMM()
	}
	return asm.YMM()
}

func (s isa) zero() vector {
	v := s.vector()
	asm.VXORPS(v, v, v)
	return v
}

func (s isa) broadcast(from operand.Op) vector {
	v := s.vector()
	asm.VBROADCASTSS(from, v)
	return v
}

func (s isa) bits(pattern uint32) vector {
	if _, ok := s.constants[pattern]; !ok {
		s.constants[pattern] = asm.ConstData(fmt.Sprintf("x%08x", pattern), operand.U32(pattern))
	}
	return s.broadcast(s.constants[pattern])
}

func (s isa) constant(x float32) vector { return s.bits(math.Float32bits(x)) }

// mask selects the first count lanes. The count may be negative or above the number of lanes.
func (s isa) mask(count reg.Register) reg.Register {
	limit := s.vector()
	asm.VMOVQ(count, limit.AsX())
	asm.VPBROADCASTD(limit.AsX(), limit)
	var mask reg.Register = limit
	if s.wide() {
		mask = asm.K()
	}
	asm.VPCMPGTD(s.counting, limit, mask)
	return mask
}

// load reads the lanes of a mask, or all if it is nil, and zeroes the rest.
func (s isa) load(from operand.Mem, mask reg.Register) vector {
	v := s.vector()
	switch {
	case mask == nil:
		asm.VMOVUPS(from, v)
	case s.wide():
		asm.VMOVUPS_Z(from, mask, v)
	default:
		asm.VMASKMOVPS(from, mask, v)
	}
	return v
}

func (s isa) store(v vector, to operand.Mem, mask reg.Register) {
	if mask == nil {
		asm.VMOVUPS(v, to)
	} else if s.wide() {
		asm.VMOVUPS(v, mask, to)
	} else {
		asm.VMASKMOVPS(v, mask, to)
	}
}

// clamp keeps NaN, as these instructions return their first operand if either is one.
func clamp(v, low, high vector) {
	asm.VMAXPS(v, low, v)
	asm.VMINPS(v, high, v)
}

// advance moves a pointer on by a number of values.
func advance(pointer, values reg.Register) {
	asm.LEAQ(operand.Mem{Base: pointer, Index: values, Scale: valueBytes}, pointer)
}
