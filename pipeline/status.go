package pipeline

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/ecgflow/ecgflow/internal/alerts"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// The technical alarms that the runtime raises itself, beside ecg.NoData.
const (
	alarmOperatorFailed = alerts.OperatorFailed
	alarmSourceFailed   = "source_failed"
	alarmSinkFailed     = "sink_failed"
	alarmStoreFailed    = "store_failed"
	alarmOverload       = "overload"
)

// runtimeOwner owns the runtime's own alerts. No node can have this name.
const runtimeOwner = "(runtime)"

// maxFailures bounds the errors that a run remembers.
const maxFailures = 100

// status is what has gone wrong with the engine itself.
type status struct {
	mutex      sync.Mutex
	self       ecg.Patient // stands for the engine in its own alerts
	openAlerts alerts.OpenSet
	failures   []error
}

func (s *status) fail(err error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if len(s.failures) < maxFailures {
		s.failures = append(s.failures, err)
	}
}

func (s *status) failure() error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return errors.Join(s.failures...)
}

func (s *status) firing(alarm string) (count int) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for alert := range s.openAlerts.All {
		if alert.Alarm == alarm {
			count++
		}
	}
	return count
}

// Health returns nil while the engine is running with no alert about itself,
// such as a failed source or an overload.
func (e *Engine) Health() error {
	if !e.running.Load() {
		return errors.New("the engine is not running")
	}
	e.status.mutex.Lock()
	defer e.status.mutex.Unlock()
	var problems []error
	for alert := range e.status.openAlerts.All {
		problems = append(problems, errors.New(alert.Message))
	}
	return errors.Join(problems...)
}

// nodeFailed notes that a source or sink failed. Where patients are live,
// someone is told at once; otherwise the run's result says it soon enough.
func (e *Engine) nodeFailed(role Role, name, alarm string, cause error) {
	err := fmt.Errorf("%s %s: %w", role, name, cause)
	e.status.fail(err)
	if e.live.Load() {
		e.logger.Error("failed", string(role), name, "error", cause)
		e.raise(name, alarm, "Failure in "+err.Error())
	}
}

func (e *Engine) operatorFailed(p *patient, v *vertex, cause error, details []any) {
	e.status.fail(&operatorError{patient: p.identity.ID, vertex: v, cause: cause})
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

// raise opens an alert about the engine itself, which stays until every owner has cleared it.
func (e *Engine) raise(owner, alarm, message string) {
	e.announce(owner, ecg.Alert{Alarm: alarm, Priority: ecg.High, State: ecg.Firing, Message: message})
}

func (e *Engine) clear(owner, alarm string) {
	e.announce(owner, ecg.Alert{Alarm: alarm, State: ecg.Resolved})
}

func (e *Engine) announce(owner string, step ecg.Alert) {
	s := &e.status
	step.T = time.Since(s.self.Start).Seconds()
	step.Onset = step.T
	s.mutex.Lock()
	alert, changed := s.openAlerts.Record(&s.self, owner, step)
	s.mutex.Unlock()
	if changed {
		e.tellAll(&s.self, alert)
	}
}

// tellAll sends a step to every sink that gets alerts.
func (e *Engine) tellAll(patient *ecg.Patient, alert ecg.Alert) {
	e.submit(patient, alert, e.alertSinks)
	e.writeToPlainSinks(patient, alert, e.alertSinks)
}

// submit hands a step of an alert to delivery, for those of the sinks that are alert sinks.
func (e *Engine) submit(patient *ecg.Patient, alert ecg.Alert, sinks []string) {
	e.metrics.alerts.WithLabelValues(alert.Alarm, string(alert.State)).Inc()
	e.dispatcher.Submit(patient, alert, sinks)
}

// writeToPlainSinks queues a step that no operator emitted, for those of the sinks that are plain ones.
func (e *Engine) writeToPlainSinks(patient *ecg.Patient, alert ecg.Alert, sinks []string) {
	e.status.mutex.Lock()
	runners := e.plainSinks
	e.status.mutex.Unlock()
	for name, r := range runners {
		if slices.Contains(sinks, name) {
			b := &batch{Live: true, Alerts: true}
			b.Add(Record{Patient: patient, Now: alert.T, Event: alert})
			r.queue.Put(b)
		}
	}
}
