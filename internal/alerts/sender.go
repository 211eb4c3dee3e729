package alerts

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/ecgflow/ecgflow/internal/alerts/retry"
	"github.com/ecgflow/ecgflow/internal/alerts/store"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// stuckAfter is how long a message may wait for a sink before the other sinks are told.
const stuckAfter = time.Minute

// sender delivers messages to one sink, and retries those that fail.
type sender struct {
	dispatcher *Dispatcher
	sink       Sink
	name       string
	logger     *slog.Logger
	outbox     *retry.Outbox[message]
	attempts   *prometheus.CounterVec
	stuck      bool
}

// message is one step of an alert, queued for one sink. alert is nil if the alert was over before a restart.
type message struct {
	alert   *alertState
	patient *ecg.Patient
	step    ecg.Alert
}

func (d *Dispatcher) addSenders(sinks map[string]Sink) (err error) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	d.senders = map[string]*sender{}
	for name, sink := range sinks {
		d.senders[name] = &sender{dispatcher: d, name: name, sink: sink, outbox: retry.New[message](),
			logger: d.options.Logger.With("sink", name)}
		err = errors.Join(err, d.senders[name].register())
	}
	return err
}

func (s *sender) register() error {
	s.attempts = prometheus.NewCounterVec(prometheus.CounterOpts{Name: "ecgflow_alert_deliveries_total",
		Help: "Attempts to deliver a step of an alert: delivered, failed (and to be tried again) or given_up."}, []string{"result"})
	for _, result := range []string{"delivered", "failed", "given_up"} {
		s.attempts.WithLabelValues(result)
	}
	metrics := prometheus.WrapRegistererWith(prometheus.Labels{"node": s.name}, s.dispatcher.options.Metrics)
	return errors.Join(
		metrics.Register(s.attempts),
		metrics.Register(prometheus.NewGaugeFunc(
			prometheus.GaugeOpts{Name: "ecgflow_outbox_alerts", Help: "Steps of alerts that wait for a sink."},
			func() float64 { count, _ := s.outbox.Backlog(); return float64(count) })),
		metrics.Register(prometheus.NewGaugeFunc(
			prometheus.GaugeOpts{Name: "ecgflow_outbox_oldest_seconds", Help: "How long the oldest of them has waited."},
			func() float64 { _, oldest := s.outbox.Backlog(); return oldest.Seconds() })),
	)
}

func (s *sender) add(m message, seq int64, queued time.Time, attempts int) {
	s.outbox.Add(retry.Item[message]{Value: m, Seq: seq, Patient: m.patient.ID, Queued: queued, Attempts: attempts,
		Urgent: m.step.Priority == ecg.High && m.step.State == ecg.Firing})
}

func (s *sender) run(ctx context.Context) {
	s.outbox.Run(ctx, func(ctx context.Context, m message) error {
		return s.sink.Deliver(ctx, m.patient, m.step)
	}, s.report)
}

func (s *sender) report(o retry.Outcome[message]) {
	d, id := s.dispatcher, o.Value.step.ID
	attempt, result := store.Attempt{Seq: o.Seq, Sink: s.name, Attempts: o.Attempts, GivenUp: o.GivenUp}, "delivered"
	if o.Err != nil {
		attempt.Error, result = cmp.Or(o.Err.Error(), "failed"), "failed"
	}
	switch {
	case o.GivenUp:
		result = "given_up"
		s.logger.Error("gave up on an alert that the receiver keeps refusing", "id", id, "error", o.Err)
	case o.Err != nil && o.Attempts == 1:
		s.logger.Warn("cannot deliver an alert, and will keep trying", "id", id, "error", o.Err)
	}
	s.attempts.WithLabelValues(result).Inc()
	if d.journal != nil {
		d.journal.Note(attempt)
	}
	if a := o.Value.alert; a != nil && result != "failed" {
		d.mutex.Lock()
		defer d.mutex.Unlock()
		d.markDelivered(a)
	}
}

// markDelivered notes that one message of an alert was delivered or given up on.
func (d *Dispatcher) markDelivered(a *alertState) {
	a.undelivered--
	a.Delivered = a.undelivered == 0
	switch {
	case a.Delivered && a.keeper != nil:
		d.update(a)
	case a.Delivered && a.Over:
		d.remove(a)
	}
}

// checkStuck reports a sink that has stopped taking messages, since whoever
// relies on it would take its silence for good news.
func (s *sender) checkStuck() {
	_, oldest := s.outbox.Backlog()
	if stuck := oldest >= stuckAfter; stuck != s.stuck {
		var trouble error
		if s.stuck = stuck; stuck {
			trouble = errors.New("alerts have been waiting for it for over a minute")
		}
		s.dispatcher.options.Listener.SinkStuck(s.name, trouble)
	}
}

func (s *sender) close() error {
	err := s.sink.Close()
	if undelivered, _ := s.outbox.Backlog(); undelivered > 0 {
		outcome := "they are lost, as there is no store"
		if s.dispatcher.journal != nil {
			outcome = "the next run on this store sends them"
		}
		err = errors.Join(err, fmt.Errorf("%d alert messages were not delivered: %s", undelivered, outcome))
	}
	if err != nil {
		return fmt.Errorf("sink %s: %w", s.name, err)
	}
	return nil
}
