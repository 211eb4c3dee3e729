package pipeline

import (
	"context"
	"time"

	"github.com/ecgflow/ecgflow/internal/alerts"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
	"github.com/ecgflow/ecgflow/pipeline/internal/sinkqueue"
)

// ActiveAlert is an alert with all that has happened to it:
//
//	Patient       *ecg.Patient
//	Alert         ecg.Alert  as it fired, but for Repeat and By, which are up to date
//	Raised        time.Time  when it fired, by the wall clock
//	Acknowledged  bool
//	Resolved      bool
//	Latest        float64    the T of its latest step
//	Sinks         []string   the sinks that get it
//	Over          bool       it needs no more attention
//	Delivered     bool       no message about it is waiting for a sink
//
// Its method State returns resolved, or else acknowledged, or else firing. Every
// later version reads its JSON.
type ActiveAlert = alerts.ActiveAlert

// ActiveAlerts returns the alerts that are not over, oldest first.
func (e *Engine) ActiveAlerts() []ActiveAlert { return e.dispatcher.Active() }

// Acknowledge notes that a person has seen an active alert, and tells the
// sinks. by says who, and may be empty. A second acknowledgement does nothing.
func (e *Engine) Acknowledge(id, by string) error {
	return e.dispatcher.Acknowledge(id, by, time.Now())
}

// TestResult is what one sink made of a test alert. Its fields are Sink, Answer,
// which is the receiver's HTTP status if it gave one, and Err.
type TestResult = alerts.TestResult

// TestAlertSinks opens the alert sinks alone, and sends each an alert that is
// marked as a test. It is called in place of Run.
func (e *Engine) TestAlertSinks(ctx context.Context) ([]TestResult, error) {
	defer e.flushLog()
	sinks, err := e.openAlertSinks(e.Graph(), &Graph{})
	return alerts.SendTest(ctx, sinks), err
}

// AlertKeeper keeps alerts where another machine can take them over. It is used
// as a map key, so it is usually a pointer.
//
// Advanced: for a source that shares patients between machines, as kafka does.
type AlertKeeper interface {
	// Keep is given every change, in order, before any sink hears of it. It
	// returns soon after ctx ends, and deals with its own failures. It reports
	// false only if it knows that another machine has the patients now. The
	// changes are then left to that machine, and no alert sink is told of them.
	Keep(ctx context.Context, alerts []ActiveAlert) bool
}

// Inherit takes over alerts that a keeper was given on another machine. Any
// that were not fully delivered there are sent again. A feed that is opened
// afterwards carries its patient's alerts on, under the same ids.
//
// Advanced: see [AlertKeeper].
func (h *Host) Inherit(keeper AlertKeeper, active []ActiveAlert) {
	h.engine.dispatcher.Inherit(keeper, active)
}

// HandOver leaves a keeper's alerts to another machine, once their feeds have
// been abandoned. They are no longer active here, and the keeper hears no more.
// Messages already queued are still delivered.
//
// Advanced: see [AlertKeeper].
func (h *Host) HandOver(keeper AlertKeeper) {
	_ = h.Sync(context.Background()) // fails only with its context
	h.engine.dispatcher.HandOver(keeper)
}

// alertListener turns what the dispatcher reports into alerts, logs and metrics.
type alertListener struct{ engine *Engine }

func (l alertListener) Acknowledged(patient *ecg.Patient, step ecg.Alert, sinks []string) {
	l.engine.metrics.Alerts.WithLabelValues(step.Alarm, string(ecg.Acknowledged)).Inc()
	l.engine.writeToPlainSinks(patient, step, sinks)
}

func (l alertListener) SinkStuck(sink string, cause error) {
	l.engine.sinkHost(sink).report("stuck", cause)
}

func (l alertListener) StoreFailed(cause error) {
	if cause == nil {
		l.engine.logger.Info("the alert store works again")
		l.engine.status.Clear(alerts.Fault{Alarm: alerts.StoreFailed})
		return
	}
	l.engine.logger.Error("alerts still go out, but are not being stored", "error", cause)
	l.engine.status.Raise(alerts.Fault{Alarm: alerts.StoreFailed}, "Alerts still go out, but would not survive a restart: "+cause.Error())
}

// guardedSink turns a component's panics into errors.
type guardedSink struct{ sink AlertSink }

func (g guardedSink) Deliver(ctx context.Context, patient *ecg.Patient, alert ecg.Alert) error {
	return sinkqueue.Recovered(func() error { return g.sink.Deliver(ctx, patient, alert) })
}

func (g guardedSink) Close() error { return sinkqueue.Recovered(g.sink.Close) }
