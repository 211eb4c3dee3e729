package pipeline

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"slices"

	"github.com/prometheus/client_golang/prometheus"
)

// Host is the link of a source or sink to the engine. It is safe for concurrent use.
type Host struct {
	engine *Engine
	name   string
	role   Role
}

// Name returns the node's name in the config.
func (h *Host) Name() string { return h.name }

// Engine returns the engine that runs the node.
func (h *Host) Engine() *Engine { return h.engine }

// Logger returns a logger that names the node.
func (h *Host) Logger() *slog.Logger { return h.engine.logger.With(string(h.role), h.name) }

// Stdout returns where output for a person goes.
func (h *Host) Stdout() io.Writer { return h.engine.stdout }

// Metrics returns a registerer that labels metrics with the node's name. They
// replace those of the node's predecessor before a reload.
func (h *Host) Metrics() prometheus.Registerer { return h.engine.metrics.ForNode(h.name) }

// Drop counts things that were discarded, under a fixed snake_case reason.
func (h *Host) Drop(reason string, count int) {
	h.engine.metrics.Drops.WithLabelValues(h.name, reason).Add(float64(count))
}

// Trouble raises a source_failed or sink_failed alert for a fault that may pass,
// such as a server that is down. With nil, it resolves the alert.
func (h *Host) Trouble(cause error) { h.report("trouble", cause) }

// Reject says that a source could not use a live patient's data, or refuses the
// patient, and why. It is cheap enough to call for every such message, and needs
// no feed. Unless the patient has a heart rate all the same, an alert soon gives
// the cause, which must hold no secret. The alert lasts until the patient is
// watched again. A nil cause ends it for a patient without a feed, who has left
// or is another machine's now.
func (h *Host) Reject(patient string, cause error) {
	if cause == nil {
		h.engine.watch.Forget(patient)
		return
	}
	h.engine.live.Store(true)
	h.engine.watch.Reject(patient, fmt.Sprintf("source %s rejects the data: %v", h.name, cause))
}

// Sync returns once all that a source has written has been processed, and the
// alerts that it caused have been given to the store and to their keepers.
//
// Advanced: for a source that commits its place in a log.
func (h *Host) Sync(ctx context.Context) error { return h.engine.Ping(ctx) }

// Workers returns the number of patients that the engine processes at once,
// and so how many recordings are worth having open.
func (h *Host) Workers() int { return len(h.engine.workers) }

// Open begins a patient's feed. Only a source calls it, before it returns.
func (h *Host) Open(options FeedOptions) (*Feed, error) {
	if h.role != RoleSource {
		return nil, errors.New("only a source can open a feed")
	}
	if options.Patient == "" {
		return nil, errors.New("the patient has no id")
	}
	formats, err := checkFormats(options.Formats)
	if err != nil {
		return nil, err
	}
	options.Resolved = slices.Clone(options.Resolved)
	f := &Feed{host: h, options: options, formats: formats}
	if options.Live {
		h.engine.live.Store(true)
	}
	h.engine.balancer.add(f)
	return f, nil
}
