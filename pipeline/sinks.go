package pipeline

import (
	"context"
	"fmt"

	"github.com/ecgflow/ecgflow/internal/alerts"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
	"github.com/ecgflow/ecgflow/pipeline/internal/metrics"
	"github.com/ecgflow/ecgflow/pipeline/internal/sinkqueue"
)

type (
	batch      = sinkqueue.Batch[Record]
	sinkRunner = sinkqueue.Runner[Record]
	plainSink  = sinkqueue.Sink[Record]
)

func (r *Record) isAlert() bool { return r.Event != nil && r.Event.Kind() == ecg.Alerts }

func (e *Engine) sinkHost(name string) *Host { return &Host{engine: e, name: name, role: RoleSink} }

func (e *Engine) newSinkRunner(name string) *sinkRunner {
	host := e.sinkHost(name)
	essential := func(r *Record) bool { return r.Begin || r.End || r.isAlert() }
	queue := sinkqueue.New(essential, func(records int) { host.Drop("sink_full", records) })
	e.metrics.AddSink(name, queue.Depth)
	return &sinkRunner{Queue: queue, Listener: sinkListener{host}, Done: make(chan struct{})}
}

// sinkListener turns what a plain sink does into alerts and metrics.
type sinkListener struct{ *Host }

// BeforeAlerts waits for the store, which takes seconds at most and raises its own alarm.
func (l sinkListener) BeforeAlerts() { _ = l.engine.dispatcher.Sync(context.Background()) }
func (l sinkListener) Error()        { l.Drop("sink_error", 1) }

func (l sinkListener) Failing(cause error) {
	if cause == nil {
		l.report("error", nil)
	} else {
		l.failed(cause)
	}
}

func (l sinkListener) Stuck(cause error) {
	if l.engine.live.Load() {
		l.report("stuck", cause)
	}
}

// openAlertSinks opens a graph's alert sinks, or none. Those that running has too are nil.
func (e *Engine) openAlertSinks(graph, running *Graph) (map[string]alerts.Sink, error) {
	sinks := map[string]alerts.Sink{}
	for _, v := range graph.sinks {
		if v.component.alertSink == nil {
			continue
		}
		if sinks[v.name] = nil; running.has(v) {
			continue
		}
		sink, err := v.component.alertSink(v.settings.Value, e.sinkHost(v.name))
		if err != nil {
			alerts.CloseAll(sinks)
			return nil, fmt.Errorf("sink %s: %w", v.name, err)
		}
		sinks[v.name] = guardedSink{sink}
	}
	return sinks, nil
}

// openSinks opens all sinks at the start, or none.
func (e *Engine) openSinks(ctx context.Context, graph *Graph) (err error) {
	alertSinks, err := e.openAlertSinks(graph, &Graph{})
	if err != nil {
		return err
	}
	opened, runners := map[string]Sink{}, map[string]*sinkRunner{}
	defer func() {
		if err != nil {
			alerts.CloseAll(alertSinks)
			alerts.CloseAll(opened)
		}
	}()
	for _, v := range graph.sinks {
		if v.component.sink != nil {
			sink, err := v.component.sink(v.settings.Value, e.sinkHost(v.name))
			if err != nil {
				return fmt.Errorf("sink %s: %w", v.name, err)
			}
			opened[v.name], runners[v.name] = sink, e.newSinkRunner(v.name)
		}
	}
	e.plainSinks.Store(&runners)
	if err := e.metrics.Register(metrics.Gauges{Patients: e.balancer.count, Unwatched: e.watch.Alarmed,
		WaitingBlocks: e.waitingBlocks, Firing: e.status.Firing}); err != nil {
		return fmt.Errorf("registering metrics: %w", err)
	}
	e.dispatcher.Configure(graph.alerts, graph.alertSinks)
	if err := e.dispatcher.Start(ctx, alertSinks); err != nil {
		return err
	}
	for name, r := range runners {
		e.sinksRunning.Go(func() { r.Run(func() (plainSink, error) { return opened[name], nil }) })
	}
	return nil
}

func (e *Engine) closeSinks(ctx context.Context) {
	for _, r := range *e.plainSinks.Load() {
		r.Queue.Close()
	}
	e.sinksRunning.Wait()
	ctx, cancel := context.WithTimeout(ctx, e.Graph().runtime.Drain.Duration())
	defer cancel()
	if err := e.dispatcher.Stop(ctx); err != nil {
		e.failures.add(err)
	}
}
