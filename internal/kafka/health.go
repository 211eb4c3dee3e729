package kafka

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"
)

// RetryEvery is the pause after a request that failed.
const RetryEvery = 500 * time.Millisecond

// alarmAfter lets a change of leader or a rebalance pass without an alarm.
const alarmAfter = 10 * time.Second

// Host is the part of a pipeline's host to which failures are reported.
type Host interface {
	Logger() *slog.Logger
	Trouble(cause error)
}

// Health turns requests that keep failing into one alarm.
type Health struct {
	Host Host

	mutex   sync.Mutex
	failing map[string]time.Time // since when, by task
	raised  bool
}

// Record records how a task's latest try went, and reports whether it worked.
func (h *Health) Record(task string, err error) bool {
	if errors.Is(err, context.Canceled) {
		return false
	}
	h.mutex.Lock()
	defer h.mutex.Unlock()
	since, failing := h.failing[task]
	switch {
	case err == nil:
		if delete(h.failing, task); h.raised && len(h.failing) == 0 {
			h.raised = false
			h.Host.Trouble(nil)
		}
	case len(h.failing) == 0:
		h.Host.Logger().Warn("a request to Kafka failed, and will be tried again", "error", err)
		h.failing = map[string]time.Time{task: time.Now()}
	case !failing:
		h.failing[task] = time.Now()
	case !h.raised && time.Since(since) >= alarmAfter:
		h.raised = true
		h.Host.Trouble(err)
	}
	return err == nil
}

// Retry tries a task until it works or ctx ends, and reports which.
func (h *Health) Retry(ctx context.Context, task string, try func() error) bool {
	for !h.Record(task, try()) {
		if !Sleep(ctx, RetryEvery) {
			return false
		}
	}
	return true
}
