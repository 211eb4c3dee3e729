package kafka

import (
	"context"
	"errors"
	"fmt"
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

var errNoAnswer = fmt.Errorf("the brokers have not answered for %v", alarmAfter)

// Health turns tasks that keep failing, or hang, into one alarm.
type Health struct {
	Host Host

	mutex  sync.Mutex
	tasks  map[string]*pendingTask
	raised bool
	closed bool
}

// pendingTask is one that has not worked since it was begun.
type pendingTask struct {
	timer           *time.Timer
	cause           error
	failed, overdue bool
}

// Expect raises the alarm unless the task is recorded as working within
// alarmAfter. A broker that is frozen gives no error for much longer.
func (h *Health) Expect(task string) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	h.pending(task, time.Now())
}

func (h *Health) pending(task string, since time.Time) *pendingTask {
	if h.tasks[task] == nil {
		if h.tasks == nil {
			h.tasks = map[string]*pendingTask{}
		}
		t := &pendingTask{cause: errNoAnswer}
		t.timer = time.AfterFunc(alarmAfter-time.Since(since), func() {
			h.mutex.Lock()
			defer h.mutex.Unlock()
			if h.tasks[task] == t {
				h.raise(t)
			}
		})
		h.tasks[task] = t
	}
	return h.tasks[task]
}

func (h *Health) raise(t *pendingTask) {
	if t.overdue = true; !h.raised && !h.closed {
		h.raised = true
		h.Host.Trouble(t.cause)
	}
}

func (h *Health) any(is func(*pendingTask) bool) bool {
	for _, t := range h.tasks {
		if is(t) {
			return true
		}
	}
	return false
}

// Record records how a task's latest try went, and reports whether it worked.
func (h *Health) Record(task string, err error) bool { return h.record(task, time.Now(), err) }

func (h *Health) record(task string, began time.Time, err error) bool {
	if errors.Is(err, context.Canceled) {
		return false
	}
	h.mutex.Lock()
	defer h.mutex.Unlock()
	if err != nil {
		if !h.any(func(t *pendingTask) bool { return t.failed }) {
			h.Host.Logger().Warn("a request to Kafka failed, and will be tried again", "error", err)
		}
		t := h.pending(task, began)
		t.cause, t.failed = err, true
		return false
	}
	if t := h.tasks[task]; t != nil {
		t.timer.Stop()
		delete(h.tasks, task)
	}
	if h.raised && !h.any(func(t *pendingTask) bool { return t.failed || t.overdue }) {
		h.raised = false
		h.Host.Trouble(nil)
	}
	return true
}

// Report is like Record for a fault that will not pass by itself, so the alarm
// is raised at once.
func (h *Health) Report(task string, err error) {
	if err == nil {
		h.Record(task, nil)
		return
	}
	h.mutex.Lock()
	defer h.mutex.Unlock()
	t := h.pending(task, time.Now())
	t.cause = err
	h.raise(t)
}

// Retry tries a task until it works or ctx ends, and reports which.
func (h *Health) Retry(ctx context.Context, task string, try func() error) bool {
	for began := time.Now(); !h.record(task, began, try()); {
		if !Sleep(ctx, RetryEvery) {
			return false
		}
	}
	return true
}

// Close keeps tasks that were left unfinished from raising the alarm.
func (h *Health) Close() {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	h.closed = true
}
