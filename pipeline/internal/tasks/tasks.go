// Package tasks runs an engine's sources, and replaces some while the rest go on.
package tasks

import (
	"context"
	"sync"
	"sync/atomic"
	"time"
)

// stopTimeout keeps a task that hangs from holding up its successor.
const stopTimeout = 10 * time.Second

// Task runs until ctx ends or its work does, and reports whether all went well.
type Task func(ctx context.Context) bool

// Group is a set of named tasks. It is over once none is running.
type Group struct {
	newContext func() (context.Context, context.CancelFunc)
	over       chan struct{}

	mutex   sync.Mutex
	byName  map[string]*running
	running int
}

type running struct {
	stop   context.CancelFunc
	done   chan struct{}
	failed atomic.Bool
}

// NewGroup returns a group whose tasks stop with ctx.
func NewGroup(ctx context.Context) *Group {
	return &Group{over: make(chan struct{}), byName: map[string]*running{},
		newContext: func() (context.Context, context.CancelFunc) { return context.WithCancel(ctx) }}
}

// Wait returns once the group is over.
func (g *Group) Wait() { <-g.over }

// Failed reports whether a task has ended in failure.
func (g *Group) Failed(name string) bool {
	g.mutex.Lock()
	defer g.mutex.Unlock()
	return g.byName[name] != nil && g.byName[name].failed.Load()
}

// Replace stops some tasks, calls stopped for each, and then starts others. It
// does not wait for any of that, and does nothing once the group is over.
func (g *Group) Replace(stop []string, stopped func(name string), start map[string]Task) {
	g.mutex.Lock()
	defer g.mutex.Unlock()
	select {
	case <-g.over:
		return
	default:
	}
	var stopping sync.WaitGroup
	for _, name := range stop {
		old := g.byName[name]
		delete(g.byName, name)
		old.stop()
		stopping.Go(func() {
			select {
			case <-old.done:
			case <-time.After(stopTimeout):
			}
			stopped(name)
		})
	}
	for name, task := range start {
		ctx, cancel := g.newContext()
		r := &running{stop: cancel, done: make(chan struct{})}
		g.byName[name] = r
		g.running++
		go func() {
			defer g.end(r)
			stopping.Wait()
			r.failed.Store(!task(ctx))
		}()
	}
}

func (g *Group) end(r *running) {
	r.stop()
	close(r.done)
	g.mutex.Lock()
	defer g.mutex.Unlock()
	if g.running--; g.running == 0 {
		close(g.over)
	}
}
