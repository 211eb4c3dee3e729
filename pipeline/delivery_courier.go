package pipeline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/ecgflow/ecgflow/internal/alerts/retry"
	"github.com/ecgflow/ecgflow/internal/alerts/store"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// stuckAfter is how long a sink may owe an alert before the other sinks are told.
const stuckAfter = time.Minute

// courier takes alerts to one sink.
type courier struct {
	delivery *delivery
	sink     AlertSink
	host     *Host
	outbox   *retry.Outbox[parcel]
	attempts *prometheus.CounterVec
	stuck    bool
}

// parcel is a step on its way. Its life is nil if the alert was over before a restart.
type parcel struct {
	life    *life
	patient *ecg.Patient
	step    ecg.Alert
}

func (d *delivery) hire(sinks map[string]AlertSink) (err error) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	d.couriers = map[string]*courier{}
	for name, sink := range sinks {
		d.couriers[name] = &courier{delivery: d, sink: sink, outbox: retry.New[parcel](),
			host: &Host{engine: d.engine, name: name, role: RoleSink}}
		err = errors.Join(err, d.couriers[name].register())
	}
	return err
}

func (c *courier) register() error {
	c.attempts = prometheus.NewCounterVec(prometheus.CounterOpts{Name: "ecgflow_alert_deliveries_total",
		Help: "Attempts to deliver a step of an alert: delivered, failed (and to be tried again) or given_up."}, []string{"result"})
	for _, result := range []string{"delivered", "failed", "given_up"} {
		c.attempts.WithLabelValues(result)
	}
	metrics := c.host.Metrics()
	return errors.Join(
		metrics.Register(c.attempts),
		metrics.Register(prometheus.NewGaugeFunc(
			prometheus.GaugeOpts{Name: "ecgflow_outbox_alerts", Help: "Steps of alerts that a sink is owed."},
			func() float64 { count, _ := c.outbox.Backlog(); return float64(count) })),
		metrics.Register(prometheus.NewGaugeFunc(
			prometheus.GaugeOpts{Name: "ecgflow_outbox_oldest_seconds", Help: "How long the oldest of them has waited."},
			func() float64 { _, oldest := c.outbox.Backlog(); return oldest.Seconds() })),
	)
}

func (c *courier) add(p parcel, seq int64, queued time.Time, attempts int) {
	c.outbox.Add(retry.Item[parcel]{Value: p, Seq: seq, Patient: p.patient.ID, Queued: queued, Attempts: attempts,
		Urgent: p.step.Priority == ecg.High && p.step.State == ecg.Firing})
}

func (c *courier) run(ctx context.Context) {
	c.outbox.Run(ctx, func(ctx context.Context, p parcel) error {
		return recovered(func() error { return c.sink.Deliver(ctx, p.patient, p.step) })
	}, c.report)
}

func (c *courier) report(o retry.Outcome[parcel]) {
	d, id := c.delivery, o.Value.step.ID
	attempt, result := store.Attempt{Seq: o.Seq, Sink: c.host.name, Attempts: o.Attempts, GivenUp: o.GivenUp}, "delivered"
	if o.Err != nil {
		attempt.Error, result = cmp.Or(o.Err.Error(), "failed"), "failed"
	}
	switch {
	case o.GivenUp:
		result = "given_up"
		c.host.Logger().Error("gave up on an alert that the receiver keeps refusing", "id", id, "error", o.Err)
	case o.Err != nil && o.Attempts == 1:
		c.host.Logger().Warn("cannot deliver an alert, and will keep trying", "id", id, "error", o.Err)
	}
	c.attempts.WithLabelValues(result).Inc()
	if d.journal != nil {
		d.journal.Note(attempt)
	}
	if l := o.Value.life; l != nil && result != "failed" {
		d.mutex.Lock()
		defer d.mutex.Unlock()
		d.settle(l)
	}
}

// settle notes that one sink is owed one step less.
func (d *delivery) settle(l *life) {
	l.owed--
	l.Delivered = l.owed == 0
	switch {
	case l.Delivered && l.keeper != nil:
		d.update(l)
	case l.Delivered && l.Over:
		d.remove(l)
	}
}

// watch raises an alarm while the sink is stuck, since its silence looks like good news.
func (c *courier) watch() {
	_, oldest := c.outbox.Backlog()
	if stuck := oldest >= stuckAfter; stuck != c.stuck {
		var trouble error
		if c.stuck = stuck; stuck {
			trouble = errors.New("alerts have been waiting for it for over a minute")
		}
		c.host.Trouble(trouble)
	}
}

func (c *courier) close() error {
	err := recovered(c.sink.Close)
	if owed, _ := c.outbox.Backlog(); owed > 0 {
		fate := "they are lost, as there is no store"
		if c.delivery.journal != nil {
			fate = "the next run on this store sends them"
		}
		err = errors.Join(err, fmt.Errorf("%d alert messages were not delivered: %s", owed, fate))
	}
	if err != nil {
		return fmt.Errorf("sink %s: %w", c.host.name, err)
	}
	return nil
}
