package sinkqueue

import (
	"github.com/ecgflow/ecgflow/pipeline/ecg"
	"github.com/ecgflow/ecgflow/pipeline/internal/buffer"
)

// A batch's weight is about its size in bytes.
const (
	recordWeight = 128
	fullWeight   = 1 << 18
)

// Batch is a run of records with the memory of their blocks.
type Batch[R any] struct {
	Records []R
	// The writer sets Live if a record is of a live patient, and Alerts if one is an alert.
	Live, Alerts bool

	blocks []*ecg.Block
	used   int // of blocks
	memory buffer.Arena
	weight int
}

// Add appends a record.
func (b *Batch[R]) Add(record R) {
	b.Records = append(b.Records, record)
	b.weight += recordWeight
}

// Full reports whether the batch is large enough to be sent at once.
func (b *Batch[R]) Full() bool { return b.weight >= fullWeight }

// Copy returns a copy of a block that lasts as long as the batch.
func (b *Batch[R]) Copy(block *ecg.Block) *ecg.Block {
	if b.used == len(b.blocks) {
		b.blocks = append(b.blocks, &ecg.Block{})
	}
	kept := b.blocks[b.used]
	b.used++
	kept.Format, kept.Stream, kept.Start, kept.Columns = block.Format, block.Stream, block.Start, kept.Columns[:0]
	for _, column := range block.Columns {
		samples := b.memory.Take(len(column))
		copy(samples, column)
		kept.Columns = append(kept.Columns, samples)
		b.weight += 4 * len(column)
	}
	return kept
}

func (b *Batch[R]) reset() {
	clear(b.Records)
	b.Records, b.used, b.weight, b.Live, b.Alerts = b.Records[:0], 0, 0, false, false
	b.memory.Reset()
}
