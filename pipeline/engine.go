package pipeline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"os"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/ecgflow/ecgflow/internal/alerts"
)

// Options connect an engine to the program around it. The zero value will do.
type Options struct {
	// Logger is slog's default if nil.
	Logger *slog.Logger
	// Metrics receives the engine's metrics, if not nil.
	Metrics prometheus.Registerer
	// Stdout is os.Stdout if nil.
	Stdout io.Writer
}

// Engine runs a graph once. Its methods are safe for concurrent use.
type Engine struct {
	logger     *slog.Logger
	stdout     io.Writer
	metrics    *metrics
	graph      atomic.Pointer[Graph]
	workers    []*worker
	balancer   *balancer
	dispatcher *alerts.Dispatcher
	watch      *alerts.Watch
	plainSinks map[string]*sinkRunner
	// alertSinks names the sinks that are wired to any alerts, and so get the runtime's too.
	alertSinks []string

	started atomic.Bool
	running atomic.Bool
	live    atomic.Bool
	status  status
}

// New prepares an engine. Nothing is opened before Run.
func New(graph *Graph, options Options) *Engine {
	if options.Metrics == nil {
		options.Metrics = prometheus.NewRegistry()
	}
	if options.Stdout == nil {
		options.Stdout = os.Stdout
	}
	e := &Engine{logger: cmp.Or(options.Logger, slog.Default()), stdout: options.Stdout,
		metrics: newMetrics(options.Metrics), alertSinks: graph.alertSinkNames()}
	e.graph.Store(graph)
	began := time.Now()
	e.status.self.Start = began
	for i := range cmp.Or(graph.runtime.Workers, runtime.GOMAXPROCS(0)) {
		e.workers = append(e.workers, &worker{engine: e, index: i, inbox: newInbox(began), graph: graph,
			patients: map[string]*patient{}, stats: map[string]*nodeStats{}})
	}
	e.balancer = newBalancer(graph, e.workers)
	e.dispatcher = alerts.NewDispatcher(alerts.Options{Settings: graph.alerts, Listener: alertListener{e},
		Logger: e.logger, Metrics: options.Metrics, DefaultSinks: e.alertSinks})
	e.watch = alerts.NewWatch(e.dispatcher, e.tellAll)
	return e
}

// Run processes until every source has ended or ctx is cancelled. Either way it
// then drains: operators are flushed, and sinks get all that is left. It returns
// what failed along the way, since one fault does not stop the rest.
func (e *Engine) Run(ctx context.Context) error {
	if e.started.Swap(true) {
		return errors.New("an engine runs only once")
	}
	graph := e.Graph()
	if graph.checkOnly {
		return errors.New("the config was loaded only for checking")
	}
	// Sinks outlive ctx by the time allowed for draining.
	sinkCtx, abort := context.WithCancel(context.WithoutCancel(ctx))
	defer abort()
	if err := e.openSinks(sinkCtx, graph); err != nil {
		return err
	}
	hosts := make([]*Host, len(graph.sources))
	for i, v := range graph.sources {
		hosts[i] = &Host{engine: e, name: v.name, role: RoleSource}
		for _, w := range e.workers {
			hosts[i].stats = append(hosts[i].stats, w.statsOf(v.name))
		}
	}
	var workers, sources sync.WaitGroup
	for _, w := range e.workers {
		workers.Go(w.run)
	}
	watchCtx, stopWatch := context.WithCancel(ctx)
	defer stopWatch()
	workers.Go(func() { e.watch.Run(watchCtx, func() time.Duration { return e.Graph().runtime.rateLimit() }) })
	e.running.Store(true)
	for i, v := range graph.sources {
		sources.Go(func() { e.runSource(ctx, v, hosts[i]) })
	}

	drained := make(chan struct{})
	go func() {
		defer close(drained)
		sources.Wait()
		e.running.Store(false)
		stopWatch()
		for _, w := range e.workers {
			w.inbox.put(message{call: func() { w.stopped = true }})
		}
		workers.Wait()
		e.closeSinks(sinkCtx, graph.runtime.Drain.Duration())
	}()
	e.awaitDrain(ctx, drained, graph.runtime.Drain.Duration())
	return e.status.failure()
}

func (e *Engine) awaitDrain(ctx context.Context, drained <-chan struct{}, limit time.Duration) {
	select {
	case <-drained:
		return
	case <-ctx.Done():
	}
	// Delivery gives up by itself at the limit, and needs a moment to close the store.
	const grace = 5 * time.Second
	select {
	case <-drained:
	case <-time.After(limit + grace):
		e.status.fail(fmt.Errorf("a source or sink was still busy %v after the stop", limit+grace))
	}
}

func (e *Engine) runSource(ctx context.Context, v *vertex, host *Host) {
	defer e.balancer.sourceEnded(host)
	err := recovered(func() error { return v.component.source(ctx, v.settings.Value, host) })
	if err != nil && (ctx.Err() == nil || !errors.Is(err, ctx.Err())) {
		e.nodeFailed(RoleSource, v.name, alarmSourceFailed, err)
	}
}

func (e *Engine) openSinks(ctx context.Context, graph *Graph) (err error) {
	runners, alertSinks := map[string]*sinkRunner{}, map[string]alerts.Sink{}
	defer func() {
		if err == nil {
			return
		}
		for _, r := range runners {
			_ = r.sink.Close() // the error that stopped the start says more
		}
		for _, sink := range alertSinks {
			_ = sink.Close()
		}
	}()
	for _, v := range graph.sinks {
		host := &Host{engine: e, name: v.name, role: RoleSink}
		if v.component.alertSink != nil {
			sink, err := v.component.alertSink(v.settings.Value, host)
			if err != nil {
				return fmt.Errorf("sink %s: %w", v.name, err)
			}
			alertSinks[v.name] = guardedSink{sink}
			continue
		}
		sink, err := v.component.sink(v.settings.Value, host)
		if err != nil {
			return fmt.Errorf("sink %s: %w", v.name, err)
		}
		runners[v.name] = newSinkRunner(sink, host)
	}
	e.status.mutex.Lock() // a sink may acknowledge as soon as it is open
	e.plainSinks = runners
	e.status.mutex.Unlock()
	if err := e.metrics.register(e); err != nil {
		return fmt.Errorf("registering metrics: %w", err)
	}
	if err := e.dispatcher.Start(ctx, alertSinks); err != nil {
		return err
	}
	for _, r := range runners {
		go r.run(ctx)
	}
	return nil
}

func (e *Engine) closeSinks(ctx context.Context, limit time.Duration) {
	for _, r := range e.plainSinks {
		r.queue.Close()
	}
	for _, r := range e.plainSinks {
		<-r.done
	}
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	if err := e.dispatcher.Stop(ctx); err != nil {
		e.status.fail(err)
	}
}

// Graph returns the graph that is running.
func (e *Engine) Graph() *Graph { return e.graph.Load() }

// Traffic returns what each node has done, by name. It is a fraction of a second behind.
func (e *Engine) Traffic() map[string]Traffic {
	e.metrics.mutex.Lock()
	defer e.metrics.mutex.Unlock()
	return maps.Clone(e.metrics.traffic)
}

// Progress returns the seconds of signal processed, and the seconds in all
// feeds opened so far.
func (e *Engine) Progress() (done, total float64) { return e.balancer.progress() }
