package pipeline

import (
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/ecgflow/ecgflow/pipeline/internal/latency"
)

// Traffic is what one node has done since the engine started. A source or
// operator counts what it put out, and a sink what it was given.
type Traffic struct {
	Samples, Events int64
	// Busy is the time spent in the node. For short blocks it is estimated from a sample of them.
	Busy time.Duration
}

// nodeStats is the traffic of one node on one worker that is not yet published.
// The hot path counts here, without atomics.
type nodeStats struct {
	samples, events int64
	busy            time.Duration
}

type metrics struct {
	registerer prometheus.Registerer

	samples, events, busy, drops, panics, alerts *prometheus.CounterVec
	latency                                      *latency.Histogram

	mutex   sync.Mutex
	traffic map[string]Traffic
}

func newMetrics(registerer prometheus.Registerer) *metrics {
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return prometheus.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels)
	}
	return &metrics{
		registerer: registerer,
		traffic:    map[string]Traffic{},
		samples:    counter("ecgflow_samples_total", "Samples per lead that a source or operator put out, or a sink was given.", "node"),
		events:     counter("ecgflow_events_total", "Events that a source or operator put out, or a sink was given.", "node"),
		busy:       counter("ecgflow_operator_seconds_total", "Time spent in a node.", "node"),
		drops:      counter("ecgflow_dropped_total", "Samples, frames or records that were discarded.", "node", "reason"),
		panics:     counter("ecgflow_operator_panics_total", "Panics, after each of which the operator was restarted.", "node"),
		alerts:     counter("ecgflow_alerts_total", "Alerts that fired, were acknowledged or resolved.", "alarm", "state"),
		latency:    &latency.Histogram{},
	}
}

func (m *metrics) register(e *Engine) error {
	gauge := func(name, help string, labels prometheus.Labels, value func() int) prometheus.Collector {
		return prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help, ConstLabels: labels},
			func() float64 { return float64(value()) })
	}
	depth := func(queue string, value func() int) prometheus.Collector {
		return gauge("ecgflow_queue_depth", "Blocks waiting for the workers, or batches for a sink.", prometheus.Labels{"queue": queue}, value)
	}
	collectors := []prometheus.Collector{m.samples, m.events, m.busy, m.drops, m.panics, m.alerts, m.latency,
		gauge("ecgflow_patients", "Patients being processed.", nil, e.balancer.count),
		depth("workers", func() (sum int) {
			for _, w := range e.workers {
				sum += w.inbox.depth()
			}
			return sum
		}),
	}
	for _, alarm := range []string{alarmSourceFailed, alarmSinkFailed, alarmStoreFailed, alarmOverload} {
		collectors = append(collectors, gauge("ecgflow_engine_alerts", "1 while an alert about the engine itself is firing.",
			prometheus.Labels{"alarm": alarm}, func() int { return e.status.firing(alarm) }))
	}
	for name, r := range e.plainSinks {
		collectors = append(collectors, depth("sinks."+name, r.queue.Depth))
		m.drops.WithLabelValues(name, "sink_full")
	}
	for _, v := range e.Graph().sources {
		m.drops.WithLabelValues(v.name, "overload")
	}
	for _, c := range collectors {
		if err := m.registerer.Register(c); err != nil {
			return err
		}
	}
	return nil
}

func (w *worker) statsOf(node string) *nodeStats {
	if w.stats[node] == nil {
		w.stats[node] = &nodeStats{}
	}
	return w.stats[node]
}

func (w *worker) publishStats() {
	m := w.engine.metrics
	m.latency.Absorb(&w.latencies)
	m.mutex.Lock()
	defer m.mutex.Unlock()
	for node, t := range w.stats {
		total, seen := m.traffic[node]
		if seen && *t == (nodeStats{}) {
			continue
		}
		m.traffic[node] = Traffic{total.Samples + t.samples, total.Events + t.events, total.Busy + t.busy}
		m.samples.WithLabelValues(node).Add(float64(t.samples))
		m.events.WithLabelValues(node).Add(float64(t.events))
		m.busy.WithLabelValues(node).Add(t.busy.Seconds())
		*t = nodeStats{}
	}
}
