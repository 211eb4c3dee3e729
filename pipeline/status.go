package pipeline

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/ecgflow/ecgflow/internal/alerts"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// runtimeOwner owns the runtime's own alerts. No node can have this name.
const runtimeOwner = "(runtime)"

// maxFailures bounds the errors that a run remembers.
const maxFailures = 100

// failures is what Run returns.
type failures struct {
	mutex sync.Mutex
	all   []error
}

func (f *failures) add(err error) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	if len(f.all) < maxFailures {
		f.all = append(f.all, err)
	}
}

func (f *failures) joined() error {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	return errors.Join(f.all...)
}

// Health returns nil while the engine is running with no alert about itself,
// such as a failed source or an overload, and no patient is unwatched.
func (e *Engine) Health() error {
	if !e.running.Load() {
		return errors.New("the engine is not running")
	}
	return errors.Join(e.status.Problems(), e.watch.Problem())
}

// Ping returns once every worker has answered and alerts are being stored, or
// ctx has ended. Unlike Health, it fails only for what a restart could mend.
func (e *Engine) Ping(ctx context.Context) error { return e.sync(ctx, e.workers...) }

// failed notes that a source or sink returned an error. Where patients are live,
// someone is told at once; otherwise the run's result says it soon enough.
func (h *Host) failed(cause error) {
	h.engine.failures.add(fmt.Errorf("%s %s: %w", h.role, h.name, cause))
	if h.engine.live.Load() {
		h.report("error", cause)
	}
}

// report raises the node's alert for one reason, or with nil withdraws that reason.
func (h *Host) report(reason string, cause error) {
	fault := alerts.Fault{Alarm: alerts.SourceFailed, Node: h.name, Reason: reason}
	if h.role == RoleSink {
		fault.Alarm = alerts.SinkFailed
	}
	if cause == nil {
		h.engine.status.Clear(fault)
		return
	}
	h.Logger().Error("failed", "error", cause)
	h.engine.status.Raise(fault, fmt.Sprintf("Failure in %s %s: %v", h.role, h.name, cause))
}

func (e *Engine) operatorFailed(p *patient, v *vertex, cause error, details []any) {
	e.failures.add(&operatorError{patient: p.identity.ID, vertex: v, cause: cause})
	if p.live || len(details) > 0 {
		e.logger.Error("failed", append([]any{"operator", v.name, "patient", p.identity.ID, "error", cause}, details...)...)
	}
}

type operatorError struct {
	patient string
	vertex  *vertex
	cause   error
}

func (e *operatorError) Error() string {
	return fmt.Sprintf("patient %s: operator %s: %v", e.patient, e.vertex.name, e.cause)
}

func (e *operatorError) Unwrap() error { return e.cause }

// tellAll sends a step to every sink that gets alerts.
func (e *Engine) tellAll(patient *ecg.Patient, alert ecg.Alert) {
	sinks := e.Graph().alertSinks
	e.submit(patient, alert, sinks)
	if alert.Alarm != alerts.EngineStopped { // a screen or a file stops with the engine
		e.writeToPlainSinks(patient, alert, sinks)
	}
}

// submit hands a step of an alert to delivery, for those of the sinks that are alert sinks.
func (e *Engine) submit(patient *ecg.Patient, alert ecg.Alert, sinks []string) {
	e.metrics.Alerts.WithLabelValues(alert.Alarm, string(alert.State)).Inc()
	e.dispatcher.Submit(patient, alert, sinks)
}

// writeToPlainSinks queues a step that no operator emitted, for those of the sinks that are plain ones.
func (e *Engine) writeToPlainSinks(patient *ecg.Patient, alert ecg.Alert, sinks []string) {
	for name, r := range *e.plainSinks.Load() {
		if slices.Contains(sinks, name) {
			b := &batch{Live: true, Alerts: true}
			b.Add(Record{Patient: patient, Now: alert.T, Event: alert})
			r.Queue.Put(b)
		}
	}
}
