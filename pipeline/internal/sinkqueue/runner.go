package sinkqueue

import (
	"errors"
	"fmt"
	"sync/atomic"
	"time"
)

const (
	// recoverAfter is how long a sink must work without an error to count as mended.
	recoverAfter = 10 * time.Second
	// stuckAfter is how long a sink may take over what it was given at once.
	stuckAfter = time.Minute
	// closeTimeout keeps a sink that hangs from holding up its successor.
	closeTimeout = 10 * time.Second
)

// Sink is pipeline.Sink.
type Sink[R any] interface {
	Write(record *R) error
	Flush() error
	Close() error
}

// Listener hears how a sink is doing.
type Listener interface {
	// BeforeAlerts is called before a batch with alerts is written.
	BeforeAlerts()
	// Error is called for every error.
	Error()
	// Failing is called with the first error of a run of them, and with nil after it.
	Failing(cause error)
	// Stuck is called when a call has not returned for long, and with nil when it has.
	Stuck(cause error)
}

// Runner calls one sink with what its queue holds.
type Runner[R any] struct {
	Queue    *Queue[R]
	Listener Listener
	// Done is closed once the sink is.
	Done chan struct{}
	// Unopened is set if the sink could not be opened. Its records are then discarded.
	Unopened atomic.Bool

	failedAt time.Time // zero while the sink works
}

// Run opens the sink, and returns once the queue is closed and empty.
func (r *Runner[R]) Run(open func() (Sink[R], error)) {
	defer close(r.Done)
	reported := make(chan struct{})
	stuck := time.AfterFunc(stuckAfter, func() {
		r.Listener.Stuck(errors.New("it has taken nothing for over a minute"))
		reported <- struct{}{}
	})
	var sink Sink[R]
	r.guard(func() (err error) {
		sink, err = open()
		return err
	})
	r.Unopened.Store(!r.failedAt.IsZero())
	for taken := []*Batch[R](nil); ; {
		if !stuck.Stop() {
			<-reported
			r.Listener.Stuck(nil)
		}
		if taken = r.Queue.Take(taken); len(taken) == 0 {
			break
		}
		if stuck.Reset(stuckAfter); !r.Unopened.Load() {
			r.write(sink, taken)
		}
	}
	if !r.Unopened.Load() {
		r.guard(sink.Close)
	}
}

// Await returns once the sink has closed, or has had its time for that.
func (r *Runner[R]) Await() {
	select {
	case <-r.Done:
	case <-time.After(closeTimeout):
	}
}

func (r *Runner[R]) write(sink Sink[R], batches []*Batch[R]) {
	for _, b := range batches {
		if b.Alerts {
			r.Listener.BeforeAlerts()
		}
		for next := 0; next < len(b.Records); {
			r.guard(func() (err error) {
				for next < len(b.Records) && err == nil {
					next++
					err = sink.Write(&b.Records[next-1])
				}
				return err
			})
		}
	}
	if r.Queue.Depth() > 0 {
		return
	}
	if r.guard(sink.Flush); !r.failedAt.IsZero() && time.Since(r.failedAt) >= recoverAfter {
		r.failedAt = time.Time{}
		r.Listener.Failing(nil)
	}
}

func (r *Runner[R]) guard(call func() error) {
	if err := Recovered(call); err != nil {
		if r.Listener.Error(); r.failedAt.IsZero() {
			r.Listener.Failing(err)
		}
		r.failedAt = time.Now()
	}
}

// Recovered turns a component's panic into an error.
func Recovered(call func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v", cause)
		}
	}()
	return call()
}
