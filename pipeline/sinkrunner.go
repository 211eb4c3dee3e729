package pipeline

import (
	"context"
	"fmt"

	"github.com/ecgflow/ecgflow/pipeline/ecg"
	"github.com/ecgflow/ecgflow/pipeline/internal/sinkqueue"
)

type batch = sinkqueue.Batch[Record]

// sinkRunner calls one sink, on a goroutine of its own, with what its queue holds.
type sinkRunner struct {
	name   string
	sink   Sink
	host   *Host
	queue  *sinkqueue.Queue[Record]
	done   chan struct{}
	failed bool
}

func newSinkRunner(sink Sink, host *Host) *sinkRunner {
	essential := func(r *Record) bool { return r.Begin || r.End || r.isAlert() }
	return &sinkRunner{name: host.name, sink: sink, host: host, done: make(chan struct{}),
		queue: sinkqueue.New(essential, func(records int) { host.Drop("sink_full", records) })}
}

func (r *Record) isAlert() bool { return r.Event != nil && r.Event.Kind() == ecg.Alerts }

func (s *sinkRunner) run(ctx context.Context) {
	defer close(s.done)
	var taken []*batch
	for {
		if taken = s.queue.Take(taken); len(taken) == 0 {
			s.guard(s.sink.Close)
			return
		}
		for _, b := range taken {
			if b.Alerts {
				// A store that fails raises its own alarm, and must not hold back this one.
				_ = s.host.engine.dispatcher.Sync(ctx)
			}
			s.write(b)
		}
		if s.queue.Depth() == 0 {
			s.guard(s.sink.Flush)
		}
	}
}

func (s *sinkRunner) write(b *batch) {
	next := 0
	for next < len(b.Records) {
		s.guard(func() error {
			for next < len(b.Records) {
				next++
				if err := s.sink.Write(&b.Records[next-1]); err != nil {
					return err
				}
			}
			return nil
		})
	}
}

// guard calls the sink and reports its first failure.
func (s *sinkRunner) guard(call func() error) {
	err := recovered(call)
	if err == nil {
		return
	}
	s.host.Drop("sink_error", 1)
	if !s.failed {
		s.failed = true
		s.host.engine.nodeFailed(RoleSink, s.name, alarmSinkFailed, err)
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
