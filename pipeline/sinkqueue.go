package pipeline

import (
	"context"
	"fmt"
	"sync"
)

const (
	// A sink's queue makes recordings wait at waitWeight, and drops what live
	// patients send at dropWeight or dropBatches.
	waitWeight      = 1 << 20
	dropWeight      = 1 << 25
	dropBatches     = 1 << 10
	maxSpareBatches = 64
)

// sinkQueue runs one sink behind its queue.
type sinkQueue struct {
	name string
	sink Sink
	host *Host
	done chan struct{}

	mutex   sync.Mutex
	changed sync.Cond
	batches []*batch
	weight  int
	spare   []*batch
	closing bool

	failed bool
}

func newSinkQueue(sink Sink, host *Host) *sinkQueue {
	o := &sinkQueue{name: host.name, sink: sink, host: host, done: make(chan struct{})}
	o.changed.L = &o.mutex
	return o
}

func (o *sinkQueue) spareBatch() *batch {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	if last := len(o.spare) - 1; last >= 0 {
		b := o.spare[last]
		o.spare = o.spare[:last]
		return b
	}
	return &batch{}
}

func (o *sinkQueue) put(b *batch) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	for !b.live && o.weight >= waitWeight && !o.closing {
		o.changed.Wait()
	}
	if b.live && (o.weight >= dropWeight || len(o.batches) >= dropBatches) {
		essential := o.essentials(b)
		o.recycle(b)
		if b = essential; len(b.records) == 0 {
			return
		}
	}
	o.batches = append(o.batches, b)
	o.weight += b.weight
	o.changed.Broadcast()
}

// essentials returns the records that are never dropped, and counts the rest.
func (o *sinkQueue) essentials(b *batch) *batch {
	kept := &batch{live: true}
	for _, r := range b.records {
		if r.Begin || r.End || r.isAlert() {
			kept.add(r)
		}
	}
	o.host.Drop("sink_full", len(b.records)-len(kept.records))
	return kept
}

func (o *sinkQueue) recycle(b *batch) {
	if len(o.spare) < maxSpareBatches {
		b.reset()
		o.spare = append(o.spare, b)
	}
}

func (o *sinkQueue) run(ctx context.Context) {
	defer close(o.done)
	var taken []*batch
	for {
		if taken = o.take(taken); len(taken) == 0 {
			o.guard(o.sink.Close)
			return
		}
		for _, b := range taken {
			if b.alerts {
				// A store that fails raises its own alarm, and must not hold back this one.
				_ = o.host.engine.dispatcher.Sync(ctx)
			}
			o.write(b)
		}
		if o.depth() == 0 {
			o.guard(o.sink.Flush)
		}
	}
}

// take gives back written batches and waits for more. It returns none once the queue is closed.
func (o *sinkQueue) take(written []*batch) []*batch {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	for _, b := range written {
		o.weight -= b.weight
		o.recycle(b)
	}
	clear(written)
	o.changed.Broadcast()
	for len(o.batches) == 0 && !o.closing {
		o.changed.Wait()
	}
	taken := o.batches
	o.batches = written[:0]
	return taken
}

func (o *sinkQueue) write(b *batch) {
	next := 0
	for next < len(b.records) {
		o.guard(func() error {
			for next < len(b.records) {
				next++
				if err := o.sink.Write(&b.records[next-1]); err != nil {
					return err
				}
			}
			return nil
		})
	}
}

// guard calls the sink and reports its first failure.
func (o *sinkQueue) guard(call func() error) {
	err := recovered(call)
	if err == nil {
		return
	}
	o.host.Drop("sink_error", 1)
	if !o.failed {
		o.failed = true
		o.host.engine.nodeFailed(RoleSink, o.name, alarmSinkFailed, err)
	}
}

func recovered(call func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v", cause)
		}
	}()
	return call()
}

func (o *sinkQueue) depth() int {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	return len(o.batches)
}

func (o *sinkQueue) close() {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	o.closing = true
	o.changed.Broadcast()
}
