package wire

import (
	"cmp"
	"slices"
)

// Order puts the blocks of one stream in the order of their samples, each
// sample once. Blocks beyond a hole wait for it to be filled, until they hold
// more than MaxHeld samples; the hole is then left as a gap.
//
//	arrive   [0-50) [100-150) [0-50) [50-100)            [200-250) [250-300) [300-350)
//	leave    [0-50)                  [50-100) [100-150)                      [200-350)
//
// MaxHeld counts samples held, not their distance, so that one block with a
// wild index cannot make all the true ones look late.
type Order struct {
	// Next is the index of the first sample that has not left.
	Next    int64
	MaxHeld int64

	held []Block // by index
}

// Add takes a block. It reports false if all its samples came too late or have
// come before.
func (o *Order) Add(b Block) bool {
	at, found := slices.BinarySearchFunc(o.held, b.Index, func(held Block, index int64) int {
		return cmp.Compare(held.Index, index)
	})
	if b.End() <= o.Next || found && b.End() <= o.held[at].End() {
		return false
	}
	o.held = slices.Insert(o.held, at, b)
	return true
}

// Pop returns the next block that need wait no longer. It starts after the
// last one's end if there is a gap.
func (o *Order) Pop() (Block, bool) {
	for len(o.held) > 0 {
		if o.held[0].Index > o.Next && !o.overdue() {
			break
		}
		b := o.held[0]
		o.held = slices.Delete(o.held, 0, 1)
		if b.End() <= o.Next {
			continue
		}
		if overlap := o.Next - b.Index; overlap > 0 {
			b.Index, b.Columns = o.Next, slices.Clone(b.Columns)
			for i := range b.Columns {
				b.Columns[i] = b.Columns[i][overlap:]
			}
		}
		o.Next = b.End()
		return b, true
	}
	return Block{}, false
}

// overdue needs a second block, so that a single long one may be overtaken too.
func (o *Order) overdue() bool {
	var samples int64
	for _, b := range o.held {
		samples += int64(b.Len())
	}
	return samples > o.MaxHeld && (len(o.held) > 1 || o.MaxHeld == 0)
}

// Skip gives up on the first hole, for when no more blocks come, unless it is
// so long that the block beyond it may be a wild one. It reports whether it did.
func (o *Order) Skip(longest int64) bool {
	skips := len(o.held) > 0 && o.held[0].Index-o.Next <= longest
	if skips {
		o.Next = max(o.Next, o.held[0].Index)
	}
	return skips
}
