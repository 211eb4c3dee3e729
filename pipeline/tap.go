package pipeline

import "github.com/ecgflow/ecgflow/pipeline/ecg"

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
	t.add(Record{Block: t.batcher.current().Copy(block)})
}

func (t *tap) Event(event ecg.Event) {
	if t.muted() {
		return
	}
	t.node.stats.events++
	t.add(Record{Event: event})
}

// detach passes on what has arrived, and takes no more.
func (t *tap) detach() {
	if n := t.node; !n.out.Finished {
		n.eager = true
		n.advance()
	}
	t.node.detach()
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
	b.Add(record)
	b.Live, b.Alerts = b.Live || p.live, b.Alerts || record.isAlert()
	if b.Full() {
		t.batcher.send()
	}
}

// batcher collects one worker's records for one sink.
type batcher struct {
	name  string
	sink  *sinkRunner
	batch *batch
}

func (b *batcher) current() *batch {
	if b.batch == nil {
		b.batch = b.sink.Queue.Spare()
	}
	return b.batch
}

func (b *batcher) send() {
	if b.batch != nil {
		b.sink.Queue.Put(b.batch)
		b.batch = nil
	}
}
