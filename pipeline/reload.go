package pipeline

import (
	"errors"
	"slices"
	"sync"

	"github.com/ecgflow/ecgflow/internal/alerts"
)

// Reload switches to another graph. Nodes whose settings and input streams are
// unchanged keep their state and lose no sample, and open alerts keep their ids.
// A source or sink that has changed or ended in failure is closed and opened anew.
// A graph with other workers or another alert store is refused: nothing then
// changes, and the alert reload_failed fires until a reload succeeds.
func (e *Engine) Reload(next *Graph) error {
	return e.ReloadFrom(func() (*Graph, error) { return next, nil })
}

// ReloadFrom is like Reload, and also raises the alert if the graph cannot be loaded.
func (e *Engine) ReloadFrom(load func() (*Graph, error)) error {
	next, err := load()
	e.changing.Lock()
	defer e.changing.Unlock()
	if err == nil {
		err = e.reload(next)
	}
	if fault := (alerts.Fault{Alarm: alerts.ReloadFailed}); err == nil {
		e.status.Clear(fault)
	} else if e.running.Load() {
		e.logger.Error("not reloaded; the previous config stays in force", "error", err) // which may quote a secret
		e.status.Raise(fault, "A reload was refused, and the previous config stays in force. The log says why.")
	}
	return err
}

func (e *Engine) reload(next *Graph) error {
	current := e.Graph()
	switch err := current.alerts.CheckReload(next.alerts); {
	case next.checkOnly:
		return errors.New("the config was loaded only for checking")
	case err != nil:
		return err
	case next.runtime.Workers != current.runtime.Workers:
		return errors.New("a change to runtime.workers needs a restart")
	case !e.started:
		e.graph.Store(next)
		return nil
	case !e.running.Load():
		return errors.New("the engine has stopped")
	}
	alertSinks, err := e.openAlertSinks(next, current)
	if err != nil {
		return err
	}
	if err := e.dispatcher.SetSinks(alertSinks); err != nil {
		alerts.CloseAll(alertSinks)
		return err
	}
	e.dispatcher.Configure(next.alerts, next.alertSinks)
	added := slices.DeleteFunc(slices.Clone(next.alertSinks), func(name string) bool { return slices.Contains(current.alertSinks, name) })
	for _, v := range current.sinks {
		if !next.has(v) && v.component.alertSink != nil {
			e.status.ClearNode(v.name)
		}
	}
	var switched sync.WaitGroup
	switched.Add(len(e.workers))
	runners := e.replacePlainSinks(current, next, &switched)
	e.graph.Store(next)
	e.dispatcher.Include(added)
	for _, w := range e.workers {
		w.inbox.put(message{call: func() {
			defer switched.Done()
			w.switchTo(next, runners)
			e.dispatcher.Include(added) // for alerts that the worker raised meanwhile
		}})
	}
	e.replaceSources(current, next)
	return nil
}

// replacePlainSinks returns the runners for next. A new sink's queue takes
// records at once, but it opens only when the old ones have closed, since it
// may need the same port or file.
func (e *Engine) replacePlainSinks(current, next *Graph, switched *sync.WaitGroup) map[string]*sinkRunner {
	runners, closed := map[string]*sinkRunner{}, &sync.WaitGroup{}
	for name, old := range *e.plainSinks.Load() {
		if next.has(current.find(name)) && !old.Unopened.Load() {
			runners[name] = old
			continue
		}
		closed.Add(1)
		e.sinksRunning.Go(func() {
			defer closed.Done()
			switched.Wait()
			old.Queue.Close()
			old.Await()
			e.status.ClearNode(name)
		})
	}
	for _, v := range next.sinks {
		if v.component.sink != nil && runners[v.name] == nil {
			r := e.newSinkRunner(v.name)
			runners[v.name] = r
			e.sinksRunning.Go(func() {
				closed.Wait()
				r.Run(func() (plainSink, error) { return v.component.sink(v.settings.Value, e.sinkHost(v.name)) })
			})
		}
	}
	e.plainSinks.Store(&runners)
	return runners
}

// switchTo takes up a graph, and ends the streams of the sinks that it no longer has.
func (w *worker) switchTo(graph *Graph, sinks map[string]*sinkRunner) {
	w.graph, w.sinks = graph, sinks
	for _, v := range graph.sources {
		w.statsOf(v.name) // so that a silent source has metrics
	}
	for _, p := range w.patients {
		p.wired, p.faults, p.recheck = false, nil, 0
		p.nodes = slices.DeleteFunc(p.nodes, func(n *node) bool {
			t, isTap := n.operator.(*tap)
			gone := isTap && t.batcher.sink != sinks[n.vertex.name]
			if gone {
				t.detach()
				t.end()
			}
			return gone
		})
	}
	w.sendBatches()
	w.batchers = slices.DeleteFunc(w.batchers, func(b *batcher) bool { return b.sink != sinks[b.name] })
}

// has reports whether the graph has a node of the same name, role and settings.
func (g *Graph) has(v *vertex) bool {
	own := g.find(v.name)
	return own != nil && own.role == v.role && own.settings.Fingerprint == v.settings.Fingerprint
}
