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

// outlet runs one sink behind its queue.
type outlet struct {
	name string
	sink Sink
	host *Host
	done chan struct{}

	mutex   sync.Mutex
	changed sync.Cond
	queue   []*batch
	weight  int
	spare   []*batch
	closing bool

	failed bool
}

func newOutlet(sink Sink, host *Host) *outlet {
	o := &outlet{name: host.name, sink: sink, host: host, done: make(chan struct{})}
	o.changed.L = &o.mutex
	return o
}

func (o *outlet) spareBatch() *batch {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	if last := len(o.spare) - 1; last >= 0 {
		b := o.spare[last]
		o.spare = o.spare[:last]
		return b
	}
	return &batch{}
}

func (o *outlet) put(b *batch) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	for !b.live && o.weight >= waitWeight && !o.closing {
		o.changed.Wait()
	}
	if b.live && (o.weight >= dropWeight || len(o.queue) >= dropBatches) {
		essential := o.essentials(b)
		o.recycle(b)
		if b = essential; len(b.records) == 0 {
			return
		}
	}
	o.queue = append(o.queue, b)
	o.weight += b.weight
	o.changed.Broadcast()
}

// essentials returns the records that are never dropped, and counts the rest.
func (o *outlet) essentials(b *batch) *batch {
	kept := &batch{live: true}
	for _, r := range b.records {
		if r.Begin || r.End || r.isAlert() {
			kept.add(r)
		}
	}
	o.host.Drop("sink_full", len(b.records)-len(kept.records))
	return kept
}

func (o *outlet) recycle(b *batch) {
	if len(o.spare) < maxSpareBatches {
		b.reset()
		o.spare = append(o.spare, b)
	}
}

func (o *outlet) run(ctx context.Context) {
	defer close(o.done)
	var taken []*batch
	for {
		if taken = o.take(taken); len(taken) == 0 {
			o.guard(o.sink.Close)
			return
		}
		for _, b := range taken {
			if b.alerts {
				// A store that fails raises its own alarm, and must not hold back the news.
				_ = o.host.engine.delivery.sync(ctx)
			}
			o.write(b)
		}
		if o.depth() == 0 {
			o.guard(o.sink.Flush)
		}
	}
}

// take gives back written batches and waits for more. It returns none once the outlet is closed.
func (o *outlet) take(written []*batch) []*batch {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	for _, b := range written {
		o.weight -= b.weight
		o.recycle(b)
	}
	clear(written)
	o.changed.Broadcast()
	for len(o.queue) == 0 && !o.closing {
		o.changed.Wait()
	}
	taken := o.queue
	o.queue = written[:0]
	return taken
}

func (o *outlet) write(b *batch) {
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
func (o *outlet) guard(call func() error) {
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

func (o *outlet) depth() int {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	return len(o.queue)
}

func (o *outlet) close() {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	o.closing = true
	o.changed.Broadcast()
}
