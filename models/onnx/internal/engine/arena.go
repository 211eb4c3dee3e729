package engine

import (
	"cmp"
	"slices"

	"github.com/ecgflow/ecgflow/models/onnx/internal/kernel"
)

// Arena holds every tensor of one run.
type Arena []float32

// buffer is the storage of a tensor: data of its own if it is constant, and else a place in the arena.
type buffer struct {
	data                []float32
	offset, size        int
	firstStep, lastStep int
}

func (b *buffer) isConstant() bool { return b.data != nil }

func (b *buffer) in(a Arena) []float32 {
	if b.data != nil {
		return b.data
	}
	return a[b.offset : b.offset+b.size : b.offset+b.size]
}

// from returns an optional value's data from some index on, or nil.
func (v *value) from(a Arena, index int) []float32 {
	if v == nil {
		return nil
	}
	return v.in(a)[index:]
}

// rows returns a value's data from some index on, as a matrix.
func (v *value) rows(a Arena, index, stride int) kernel.Rows {
	return kernel.Rows{Data: v.in(a)[index:], Stride: stride}
}

// planArena puts each buffer, in order of first use, in the lowest gap between those still needed, and returns the
// arena's size. Reusing memory keeps a run within the fastest cache.
func planArena(buffers []*buffer) (size int) {
	var live []*buffer
	for _, next := range buffers {
		live = slices.DeleteFunc(live, func(b *buffer) bool { return b.lastStep < next.firstStep })
		for _, b := range live {
			if next.offset+next.size <= b.offset {
				break
			}
			next.offset = ceilDiv(b.offset+b.size, kernel.CacheLine) * kernel.CacheLine
		}
		place, _ := slices.BinarySearchFunc(live, next, func(a, b *buffer) int {
			return cmp.Or(a.offset-b.offset, a.size-b.size)
		})
		live = slices.Insert(live, place, next)
		size = max(size, next.offset+next.size)
	}
	return size
}

// ceilDiv divides by a positive number and rounds up.
func ceilDiv(a, b int) int {
	if a <= 0 {
		return a / b
	}
	return (a + b - 1) / b
}
