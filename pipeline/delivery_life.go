package pipeline

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// ActiveAlert is an alert with all that has happened to it. Its JSON is how
// stores and clusters keep it, so every later version reads it.
type ActiveAlert struct {
	Patient *ecg.Patient `json:"patient"`
	// Alert is as it fired, but for Repeat and By, which are up to date.
	Alert ecg.Alert `json:"alert"`
	// Raised is when it fired, by the wall clock.
	Raised       time.Time `json:"raised"`
	Acknowledged bool      `json:"acknowledged,omitempty"`
	Resolved     bool      `json:"resolved,omitempty"`
	// Latest is the T of its latest step.
	Latest float64 `json:"latest"`
	// Sinks names those that are told of it.
	Sinks []string `json:"sinks"`
	// Over means that it needs no more attention: it is resolved and, if it
	// latches, acknowledged; or it is acknowledged and its stream has ended.
	Over bool `json:"over,omitempty"`
	// Delivered means that no sink is owed a step.
	Delivered bool `json:"delivered,omitempty"`
}

// step returns what sinks are sent about one of the states reached.
func (a *ActiveAlert) step(state ecg.AlertState) ecg.Alert {
	step := a.Alert
	if step.State = state; state != ecg.Firing {
		step.T = a.Latest
	}
	if state != ecg.Acknowledged {
		step.By = ""
	}
	return step
}

// states lists those reached, in an order that they could have had.
func (a *ActiveAlert) states() []ecg.AlertState {
	states := []ecg.AlertState{ecg.Firing}
	if a.Acknowledged {
		states = append(states, ecg.Acknowledged)
	}
	if a.Resolved {
		states = append(states, ecg.Resolved)
	}
	return states
}

// State is resolved if the alert is, or else acknowledged if it is, or else firing.
func (a *ActiveAlert) State() ecg.AlertState {
	states := a.states()
	return states[len(states)-1]
}

// life is an alert that is active, or that a sink is still owed.
type life struct {
	ActiveAlert
	// watcher is the stream that can resolve it, or nil if that has ended.
	watcher  *ecg.Patient
	keeper   AlertKeeper
	owed     int
	lastSent time.Time
	// revived marks an alert of the last run, until its patient is back.
	revived bool
	// The wall times of its steps, for the store.
	acknowledgedAt, resolvedAt time.Time
}

// shift returns the seconds to add to a time of one stream to make it a time of another.
func shift(from, to *ecg.Patient) float64 {
	if from.Start.IsZero() || to.Start.IsZero() {
		return 0
	}
	return from.Start.Sub(to.Start).Seconds()
}

// submit records a step that a ledger made. Workers call it, so it never blocks.
func (d *delivery) submit(patient *ecg.Patient, alert ecg.Alert, sinks []string) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	if alert.State == ecg.Firing {
		if math.IsNaN(alert.Onset) || math.IsInf(alert.Onset, 0) { // JSON has neither
			alert.Onset = alert.T
		}
		l := &life{watcher: patient, keeper: d.keepers[patient], ActiveAlert: ActiveAlert{
			Patient: patient, Alert: alert, Raised: time.Now(), Latest: alert.T, Sinks: d.settings.firstTold(sinks)}}
		d.add(l)
		d.record(l, ecg.Firing, l.Sinks)
	} else if l := d.lives[patient.ID][alert.ID]; l != nil {
		l.Latest = alert.T + shift(patient, l.Patient)
		d.resolve(l)
	}
}

func (d *delivery) resolve(l *life) {
	l.Resolved, l.resolvedAt = true, time.Now()
	l.Over = l.Acknowledged || !l.Alert.Latch
	d.record(l, ecg.Resolved, l.Sinks)
}

// ActiveAlerts returns the alerts that are not over, oldest first.
func (e *Engine) ActiveAlerts() []ActiveAlert {
	var alerts []ActiveAlert
	e.delivery.mutex.Lock()
	for l := range e.delivery.active {
		alerts = append(alerts, l.ActiveAlert)
	}
	e.delivery.mutex.Unlock()
	slices.SortFunc(alerts, func(a, b ActiveAlert) int {
		return cmp.Or(a.Raised.Compare(b.Raised), cmp.Compare(a.Alert.T, b.Alert.T), cmp.Compare(a.Alert.ID, b.Alert.ID))
	})
	return alerts
}

// Acknowledge notes that a person has seen an active alert, and tells the
// sinks. by says who, and may be empty. A second acknowledgement does nothing.
func (e *Engine) Acknowledge(id, by string) error { return e.delivery.acknowledge(id, by, time.Now()) }

func (d *delivery) acknowledge(id, by string, at time.Time) error {
	d.mutex.Lock()
	for l := range d.active {
		if l.Alert.ID != id {
			continue
		}
		news := !l.Acknowledged
		if news {
			l.Acknowledged, l.Alert.By, l.acknowledgedAt = true, by, at
			l.Over = l.Resolved || l.watcher == nil
			d.record(l, ecg.Acknowledged, l.Sinks)
		}
		alert := l.ActiveAlert
		d.mutex.Unlock()
		if news {
			d.engine.metrics.alerts.WithLabelValues(alert.Alert.Alarm, string(ecg.Acknowledged)).Inc()
			d.engine.tell(alert.Patient, alert.step(ecg.Acknowledged), alert.Sinks)
		}
		return nil
	}
	d.mutex.Unlock()
	return fmt.Errorf("no active alert has the id %q", id)
}

// remind repeats and escalates the high-priority alerts that nobody has acknowledged.
func (d *delivery) remind(now time.Time) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	for l := range d.active {
		if l.Acknowledged || l.Alert.Priority != ecg.High {
			continue
		}
		for _, e := range d.settings.Escalate {
			if now.Sub(l.Raised) >= e.After.Duration() && !slices.Contains(l.Sinks, e.To) {
				l.Sinks = append(slices.Clip(l.Sinks), e.To)
				d.retell(l, []string{e.To})
			}
		}
		if every := d.settings.Repeat.Duration(); every > 0 && now.Sub(l.lastSent) >= every {
			d.repeat(l)
		}
	}
}

// retell sends every step so far.
func (d *delivery) retell(l *life, sinks []string) {
	for _, state := range l.states() {
		d.record(l, state, sinks)
	}
}

// repeat passes over a sink that is still owed the alert, so that an outage
// does not end in a flood.
func (d *delivery) repeat(l *life) {
	sinks := slices.DeleteFunc(slices.Clone(l.Sinks), func(name string) bool {
		c := d.couriers[name]
		return c == nil || c.outbox.Holds(l.Patient.ID, func(p parcel) bool { return p.step.ID == l.Alert.ID })
	})
	if len(sinks) > 0 {
		l.Alert.Repeat++
		d.record(l, l.State(), sinks)
	}
}
