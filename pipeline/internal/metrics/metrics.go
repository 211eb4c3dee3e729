// Package metrics declares what an engine tells Prometheus.
package metrics

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/ecgflow/ecgflow/internal/alerts"
	"github.com/ecgflow/ecgflow/pipeline/internal/latency"
)

// Set is the metrics of one engine.
type Set struct {
	Samples, Events, Busy, Drops, Panics, Alerts *prometheus.CounterVec
	Latency                                      *latency.Histogram

	registerer prometheus.Registerer
}

// New returns a set that is not registered yet.
func New(registerer prometheus.Registerer) *Set {
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return prometheus.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels)
	}
	return &Set{
		registerer: registerer,
		Samples:    counter("ecgflow_samples_total", "Samples per lead that a source or operator put out, or a sink was given.", "node"),
		Events:     counter("ecgflow_events_total", "Events that a source or operator put out, or a sink was given.", "node"),
		Busy:       counter("ecgflow_operator_seconds_total", "Time spent in a node.", "node"),
		Drops:      counter("ecgflow_dropped_total", "Samples, frames or records that were discarded.", "node", "reason"),
		Panics:     counter("ecgflow_operator_panics_total", "Panics, after each of which the operator was restarted.", "node"),
		Alerts:     counter("ecgflow_alerts_total", "Alerts that fired, were acknowledged or resolved.", "alarm", "state"),
		Latency:    &latency.Histogram{},
	}
}

// Gauges are read at each scrape.
type Gauges struct {
	Patients, Unwatched, WaitingBlocks func() int
	// Firing counts the engine's alerts of one alarm.
	Firing func(alarm string) int
}

// Register publishes the set.
func (m *Set) Register(g Gauges) error {
	collectors := []prometheus.Collector{m.Samples, m.Events, m.Busy, m.Drops, m.Panics, m.Alerts, m.Latency,
		gauge("ecgflow_patients", "Patients being processed.", nil, g.Patients),
		gauge("ecgflow_unwatched_patients", "Live patients whose alert unwatched is firing.", nil, g.Unwatched),
		depthGauge("workers", g.WaitingBlocks),
	}
	for _, alarm := range alerts.EngineAlarms() {
		collectors = append(collectors, gauge("ecgflow_engine_alerts", "1 while an alert about the engine itself is firing.",
			prometheus.Labels{"alarm": alarm}, func() int { return min(1, g.Firing(alarm)) }))
	}
	for _, c := range collectors {
		if err := m.registerer.Register(c); err != nil {
			return err
		}
	}
	return nil
}

// AddSink publishes the metrics of a plain sink's queue.
func (m *Set) AddSink(name string, depth func() int) {
	m.Drops.WithLabelValues(name, "sink_full")
	_ = replacing{m.registerer}.Register(depthGauge("sinks."+name, depth)) // Register meets any conflict too
}

// ForNode returns a registerer for a component's own metrics.
func (m *Set) ForNode(name string) prometheus.Registerer {
	return prometheus.WrapRegistererWith(prometheus.Labels{"node": name}, replacing{m.registerer})
}

// replacing lets a collector take the place of one that describes the same
// metrics, as when a reload opens a node anew.
type replacing struct{ prometheus.Registerer }

func (r replacing) Register(c prometheus.Collector) error {
	r.Unregister(c)
	return r.Registerer.Register(c)
}

func gauge(name, help string, labels prometheus.Labels, value func() int) prometheus.Collector {
	return prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help, ConstLabels: labels},
		func() float64 { return float64(value()) })
}

func depthGauge(queue string, value func() int) prometheus.Collector {
	return gauge("ecgflow_queue_depth", "Blocks waiting for the workers, or batches for a sink.", prometheus.Labels{"queue": queue}, value)
}
