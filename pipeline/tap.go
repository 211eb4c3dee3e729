package pipeline

import (
	"github.com/ecgflow/ecgflow/pipeline/ecg"
	"github.com/ecgflow/ecgflow/pipeline/internal/buffer"
)

// tap stands for a sink in a patient's graph, so that the sink's inputs are
// merged like an operator's.
type tap struct {
	Base
	node    *node
	batcher *batcher
}

func (t *tap) attach(n *node) {
	t.node = n
	t.add(Record{Begin: true, Formats: (&Env{n}).Formats()})
}

func (t *tap) Block(block *ecg.Block) {
	if t.muted() {
		return
	}
	t.node.stats.samples += int64(block.Len())
	t.add(Record{Block: t.batcher.current().keep(block)})
}

func (t *tap) Event(event ecg.Event) {
	if t.muted() {
		return
	}
	t.node.stats.events++
	t.add(Record{Event: event})
}

func (t *tap) end() {
	t.node.now = t.node.patient.newest
	t.add(Record{End: true})
}

func (t *tap) muted() bool { return t.node.now <= t.node.patient.muteUntil }

func (t *tap) add(record Record) {
	p := t.node.patient
	record.Patient, record.Now = p.identity, seconds(t.node.clock())
	b := t.batcher.current()
	b.add(record)
	b.live = b.live || p.live
	if b.weight >= fullBatch {
		t.batcher.send()
	}
}

// batcher collects one worker's records for one sink.
type batcher struct {
	queue *sinkQueue
	batch *batch
}

func (o *batcher) current() *batch {
	if o.batch == nil {
		o.batch = o.queue.spareBatch()
	}
	return o.batch
}

func (o *batcher) send() {
	if o.batch != nil {
		o.queue.put(o.batch)
		o.batch = nil
	}
}

// A batch's weight is about its size in bytes.
const (
	recordWeight = 128
	fullBatch    = 1 << 18
)

// batch is a run of records with the memory of their blocks.
type batch struct {
	records []Record
	blocks  []*ecg.Block
	kept    int
	memory  buffer.Arena
	weight  int
	live    bool
	alerts  bool
}

func (b *batch) add(record Record) {
	b.records = append(b.records, record)
	b.weight += recordWeight
	b.alerts = b.alerts || record.isAlert()
}

func (r *Record) isAlert() bool { return r.Event != nil && r.Event.Kind() == ecg.Alerts }

func (b *batch) keep(block *ecg.Block) *ecg.Block {
	if b.kept == len(b.blocks) {
		b.blocks = append(b.blocks, &ecg.Block{})
	}
	kept := b.blocks[b.kept]
	b.kept++
	kept.Format, kept.Stream, kept.Start, kept.Columns = block.Format, block.Stream, block.Start, kept.Columns[:0]
	for _, column := range block.Columns {
		samples := b.memory.Take(len(column))
		copy(samples, column)
		kept.Columns = append(kept.Columns, samples)
		b.weight += 4 * len(column)
	}
	return kept
}

func (b *batch) reset() {
	clear(b.records)
	b.records, b.kept, b.weight, b.live, b.alerts = b.records[:0], 0, 0, false, false
	b.memory.Reset()
}
