// Package retry delivers alerts to one sink: at least once, in order for each
// patient, and with no patient's trouble holding up another's alert.
package retry

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"sync"
	"time"
)

const (
	firstBackoff = 250 * time.Millisecond
	maxBackoff   = 15 * time.Second
	// restAfterFailure spares a sink that is down a try for every patient at once.
	restAfterFailure = 100 * time.Millisecond
	// maxRetryAfter keeps one wrong header from silencing a pager for a day.
	maxRetryAfter = 5 * time.Minute
	// maxRejections is how often a sink may refuse an item before the
	// patient's later ones go ahead without it.
	maxRejections = 5
)

// Failure is an error that says how to go on. Any other error is tried again
// without end.
type Failure struct {
	Err error
	// RetryAfter is how long the sink asked to be left alone.
	RetryAfter time.Duration
	// Rejected means that the sink works but will not take this item.
	Rejected bool
}

func (f *Failure) Error() string { return f.Err.Error() }
func (f *Failure) Unwrap() error { return f.Err }

// Item is something that a sink is owed.
type Item[T any] struct {
	Value T
	// Seq orders items, and Patient names the line that they wait in.
	Seq     int64
	Patient string
	// Urgent takes the item's line ahead of those without such an item.
	Urgent   bool
	Queued   time.Time
	Attempts int
}

// Outcome is the result of one attempt. Err is nil if the item was delivered.
type Outcome[T any] struct {
	Item[T]
	Err     error
	GivenUp bool
}

// line holds one patient's items.
type line[T any] struct {
	items                []*Item[T]
	urgent               int
	failures, rejections int // of the first item
	notBefore            time.Time
}

// Outbox is the queue of one sink. It never drops an item for lack of room.
type Outbox[T any] struct {
	wake chan struct{}

	mutex     sync.Mutex
	lines     map[string]*line[T]
	emptied   chan struct{} // closed while there are no lines
	notBefore time.Time
}

// New returns an empty outbox.
func New[T any]() *Outbox[T] {
	o := &Outbox[T]{wake: make(chan struct{}, 1), lines: map[string]*line[T]{}, emptied: make(chan struct{})}
	close(o.emptied)
	return o
}

// Add queues an item behind the others of its patient.
func (o *Outbox[T]) Add(item Item[T]) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	if len(o.lines) == 0 {
		o.emptied = make(chan struct{})
	}
	l := o.lines[item.Patient]
	if l == nil {
		l = &line[T]{}
		o.lines[item.Patient] = l
	}
	l.items = append(l.items, &item)
	if item.Urgent {
		l.urgent++
	}
	select {
	case o.wake <- struct{}{}:
	default:
	}
}

// Holds reports whether a matching item of the patient is still owed.
func (o *Outbox[T]) Holds(patient string, match func(T) bool) bool {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	l := o.lines[patient]
	return l != nil && slices.ContainsFunc(l.items, func(item *Item[T]) bool { return match(item.Value) })
}

// Backlog returns how many items are owed, and how long the oldest has waited.
func (o *Outbox[T]) Backlog() (items int, oldest time.Duration) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	for _, l := range o.lines {
		items += len(l.items)
		oldest = max(oldest, time.Since(l.items[0].Queued))
	}
	return items, oldest
}

// Drain returns once nothing is owed, or ctx has ended.
func (o *Outbox[T]) Drain(ctx context.Context) {
	o.mutex.Lock()
	emptied := o.emptied
	o.mutex.Unlock()
	select {
	case <-emptied:
	case <-ctx.Done():
	}
}

// Run sends items one at a time until ctx ends. It reports each attempt before
// the item leaves the backlog.
func (o *Outbox[T]) Run(ctx context.Context, send func(context.Context, T) error, report func(Outcome[T])) {
	for ctx.Err() == nil {
		l, item, wait := o.next()
		if item == nil {
			select {
			case <-ctx.Done():
			case <-o.wake:
			case <-time.After(wait):
			}
			continue
		}
		err := send(ctx, item.Value)
		if err != nil && ctx.Err() != nil {
			return
		}
		item.Attempts++
		var failure Failure
		if told, ok := errors.AsType[*Failure](err); ok {
			failure = *told
		}
		if failure.Rejected {
			l.rejections++
		}
		outcome := Outcome[T]{Item: *item, Err: err, GivenUp: l.rejections >= maxRejections}
		report(outcome)
		if err == nil || outcome.GivenUp {
			o.remove(l)
		} else {
			o.postpone(l, failure.RetryAfter)
		}
	}
}

// next returns the item to send now, or else how long to wait for one.
func (o *Outbox[T]) next() (best *line[T], item *Item[T], wait time.Duration) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	now := time.Now()
	if wait = o.notBefore.Sub(now); wait > 0 {
		return nil, nil, wait
	}
	wait = time.Hour
	for _, l := range o.lines {
		if l.notBefore.After(now) {
			wait = min(wait, l.notBefore.Sub(now))
		} else if best == nil || l.precedes(best) {
			best = l
		}
	}
	if best == nil {
		return nil, nil, wait
	}
	return best, best.items[0], 0
}

func (l *line[T]) precedes(other *line[T]) bool {
	if (l.urgent > 0) != (other.urgent > 0) {
		return l.urgent > 0
	}
	if l.failures != other.failures {
		return l.failures < other.failures
	}
	return l.items[0].Seq < other.items[0].Seq
}

func (o *Outbox[T]) remove(l *line[T]) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	item := l.items[0]
	if item.Urgent {
		l.urgent--
	}
	l.items[0] = nil
	if *l = (line[T]{items: l.items[1:], urgent: l.urgent}); len(l.items) == 0 {
		delete(o.lines, item.Patient)
	}
	if len(o.lines) == 0 {
		close(o.emptied)
	}
}

// postpone backs off exponentially, with jitter so that the engines of a ward
// do not all return to a recovering sink at once.
func (o *Outbox[T]) postpone(l *line[T], retryAfter time.Duration) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	backoff := min(maxBackoff, firstBackoff<<min(l.failures, 16))
	l.failures++
	now := time.Now()
	l.notBefore = now.Add(backoff - rand.N(backoff/4))
	o.notBefore = now.Add(min(maxRetryAfter, max(restAfterFailure, retryAfter)))
}
