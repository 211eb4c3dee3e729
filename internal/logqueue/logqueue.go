// Package logqueue keeps logging from blocking. A paused terminal or a full pipe
// would otherwise stop whoever logs next, which may be the reader of a device
// or the sender of an alert.
package logqueue

import (
	"context"
	"log/slog"
	"sync"
	"time"
)

const (
	// maxQueued lines wait for the output. Later ones are dropped and counted.
	maxQueued = 4096
	// flushTimeout is how long the end of a run waits for the output.
	flushTimeout = time.Second
)

// Wrap returns a logger that writes to logger from another goroutine, and a
// function that waits briefly for what is queued.
func Wrap(logger *slog.Logger) (queued *slog.Logger, flush func()) {
	h, wrapped := logger.Handler().(handler)
	if !wrapped {
		h = handler{logger.Handler(), &queue{root: logger.Handler()}}
	}
	return slog.New(h), h.queue.flush
}

type handler struct {
	slog.Handler
	queue *queue
}

func (h handler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return handler{h.Handler.WithAttrs(attrs), h.queue}
}

func (h handler) WithGroup(name string) slog.Handler {
	return handler{h.Handler.WithGroup(name), h.queue}
}

func (h handler) Handle(ctx context.Context, record slog.Record) error {
	record = record.Clone()
	h.queue.add(func() { _ = h.Handler.Handle(ctx, record) }) // slog ignores the error too
	return nil
}

// queue has a goroutine only while it has lines, so it needs no closing.
type queue struct {
	root slog.Handler

	mutex   sync.Mutex
	lines   []func()
	dropped int
	emptied chan struct{} // nil while idle
}

func (q *queue) add(line func()) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	if len(q.lines) >= maxQueued {
		q.dropped++
		return
	}
	if q.lines = append(q.lines, line); q.emptied == nil {
		q.emptied = make(chan struct{})
		go q.write()
	}
}

func (q *queue) write() {
	for {
		q.mutex.Lock()
		lines, dropped := q.lines, q.dropped
		if q.lines, q.dropped = nil, 0; len(lines) == 0 {
			close(q.emptied)
			q.emptied = nil
			q.mutex.Unlock()
			return
		}
		q.mutex.Unlock()
		for _, line := range lines {
			line()
		}
		if dropped > 0 {
			slog.New(q.root).Warn("the log's output was blocked, and lines were dropped", "lines", dropped)
		}
	}
}

func (q *queue) flush() {
	q.mutex.Lock()
	emptied := q.emptied
	q.mutex.Unlock()
	if emptied != nil {
		select {
		case <-emptied:
		case <-time.After(flushTimeout):
		}
	}
}
