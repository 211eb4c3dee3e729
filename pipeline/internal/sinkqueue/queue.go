// Package sinkqueue is the bounded queue between the workers and one sink. R is
// pipeline.Record, which this package cannot import.
package sinkqueue

import "sync"

const (
	// A queue makes recordings wait at waitWeight, and drops what live patients
	// send at dropWeight or dropBatches.
	waitWeight      = 1 << 20
	dropWeight      = 1 << 25
	dropBatches     = 1 << 10
	maxSpareBatches = 64
)

// Queue has any number of writers and one reader. It reuses its batches.
type Queue[R any] struct {
	essential func(*R) bool
	dropped   func(records int)

	mutex   sync.Mutex
	changed sync.Cond
	batches []*Batch[R]
	weight  int
	spare   []*Batch[R]
	closing bool
}

// New returns a queue that never drops an essential record, and reports how
// many others it does.
func New[R any](essential func(*R) bool, dropped func(records int)) *Queue[R] {
	q := &Queue[R]{essential: essential, dropped: dropped}
	q.changed.L = &q.mutex
	return q
}

// Spare returns an empty batch.
func (q *Queue[R]) Spare() *Batch[R] {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	if last := len(q.spare) - 1; last >= 0 {
		b := q.spare[last]
		q.spare = q.spare[:last]
		return b
	}
	return &Batch[R]{}
}

// Put takes a batch. If the queue is full, it waits, or for a live batch keeps
// only the essential records.
func (q *Queue[R]) Put(b *Batch[R]) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	for !b.Live && q.weight >= waitWeight && !q.closing {
		q.changed.Wait()
	}
	if b.Live && (q.weight >= dropWeight || len(q.batches) >= dropBatches) {
		kept := &Batch[R]{Live: true, Alerts: b.Alerts}
		for i := range b.Records {
			if q.essential(&b.Records[i]) {
				kept.Add(b.Records[i])
			}
		}
		q.dropped(len(b.Records) - len(kept.Records))
		q.recycle(b)
		if b = kept; len(b.Records) == 0 {
			return
		}
	}
	q.batches = append(q.batches, b)
	q.weight += b.weight
	q.changed.Broadcast()
}

func (q *Queue[R]) recycle(b *Batch[R]) {
	if len(q.spare) < maxSpareBatches {
		b.reset()
		q.spare = append(q.spare, b)
	}
}

// Take gives back the batches of the last call and waits for more. It returns
// none once the queue is closed and empty.
func (q *Queue[R]) Take(written []*Batch[R]) []*Batch[R] {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	for _, b := range written {
		q.weight -= b.weight
		q.recycle(b)
	}
	clear(written)
	q.changed.Broadcast()
	for len(q.batches) == 0 && !q.closing {
		q.changed.Wait()
	}
	taken := q.batches
	q.batches = written[:0]
	return taken
}

// Depth returns the number of batches that wait.
func (q *Queue[R]) Depth() int {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	return len(q.batches)
}

// Close ends every wait. What is queued can still be taken.
func (q *Queue[R]) Close() {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	q.closing = true
	q.changed.Broadcast()
}
