package alerts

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
	// Delivered means that no message about it is waiting for a sink.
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

// alertState is an alert that is active, or that still has undelivered messages.
type alertState struct {
	ActiveAlert
	// stream is the stream that can resolve it, or nil if that has ended.
	stream      *ecg.Patient
	keeper      Keeper
	undelivered int
	lastSent    time.Time
	// restored marks an alert of the last run, until its patient is back.
	restored bool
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

// Submit records a step that an OpenSet has passed. Workers call it, so it never blocks.
func (d *Dispatcher) Submit(patient *ecg.Patient, alert ecg.Alert, sinks []string) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	if alert.State == ecg.Firing {
		if math.IsNaN(alert.Onset) || math.IsInf(alert.Onset, 0) { // JSON has neither
			alert.Onset = alert.T
		}
		a := &alertState{stream: patient, keeper: d.keepers[patient], ActiveAlert: ActiveAlert{
			Patient: patient, Alert: alert, Raised: time.Now(), Latest: alert.T, Sinks: d.options.Settings.initialSinks(sinks)}}
		d.add(a)
		d.record(a, ecg.Firing, a.Sinks)
	} else if a := d.byPatient[patient.ID][alert.ID]; a != nil {
		a.Latest = alert.T + shift(patient, a.Patient)
		d.resolve(a)
	}
}

func (d *Dispatcher) resolve(a *alertState) {
	a.Resolved, a.resolvedAt = true, time.Now()
	a.Over = a.Acknowledged || !a.Alert.Latch
	d.record(a, ecg.Resolved, a.Sinks)
}

// Active returns the alerts that are not over, oldest first.
func (d *Dispatcher) Active() []ActiveAlert {
	var alerts []ActiveAlert
	d.mutex.Lock()
	for a := range d.active {
		alerts = append(alerts, a.ActiveAlert)
	}
	d.mutex.Unlock()
	slices.SortFunc(alerts, byAge)
	return alerts
}

func byAge(a, b ActiveAlert) int {
	return cmp.Or(a.Raised.Compare(b.Raised), cmp.Compare(a.Alert.T, b.Alert.T), cmp.Compare(a.Alert.ID, b.Alert.ID))
}

func (d *Dispatcher) activeInOrder() []*alertState {
	return slices.SortedFunc(d.active, func(a, b *alertState) int { return byAge(a.ActiveAlert, b.ActiveAlert) })
}

// Acknowledge notes that a person has seen an active alert, and tells the sinks.
// A second acknowledgement does nothing.
func (d *Dispatcher) Acknowledge(id, by string, at time.Time) error {
	d.mutex.Lock()
	for a := range d.active {
		if a.Alert.ID != id {
			continue
		}
		changed := !a.Acknowledged
		if changed {
			a.Acknowledged, a.Alert.By, a.acknowledgedAt = true, by, at
			a.Over = a.Resolved || a.stream == nil
			d.record(a, ecg.Acknowledged, a.Sinks)
		}
		alert := a.ActiveAlert
		d.mutex.Unlock()
		if changed {
			d.options.Listener.Acknowledged(alert.Patient, alert.step(ecg.Acknowledged), alert.Sinks)
		}
		return nil
	}
	d.mutex.Unlock()
	return fmt.Errorf("no active alert has the id %q", id)
}

// remind repeats and escalates the high-priority alerts that nobody has acknowledged.
func (d *Dispatcher) remind(now time.Time) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	if len(d.senders) == 0 {
		return
	}
	for a := range d.active {
		if a.Acknowledged || a.Alert.Priority != ecg.High || a.Alert.Alarm == EngineStopped {
			continue
		}
		for _, e := range d.options.Settings.Escalate {
			if now.Sub(a.Raised) >= e.After.Duration() && !slices.Contains(a.Sinks, e.To) {
				a.Sinks = append(slices.Clip(a.Sinks), e.To)
				d.resend(a, []string{e.To})
			}
		}
		if every := d.options.Settings.Repeat.Duration(); every > 0 && now.Sub(a.lastSent) >= every {
			d.repeat(a)
		}
	}
}

// resend sends every step so far.
func (d *Dispatcher) resend(a *alertState, sinks []string) {
	for _, state := range a.states() {
		d.record(a, state, sinks)
	}
}

// repeat sends the latest step again. It skips a sink that has yet to get the last one,
// so that an outage does not end in a flood.
func (d *Dispatcher) repeat(a *alertState) {
	sinks := slices.DeleteFunc(slices.Clone(a.Sinks), func(name string) bool {
		c := d.senders[name]
		return c == nil || c.overflow.count > 0 || c.outbox.Holds(a.Patient.ID, func(p message) bool { return p.step.ID == a.Alert.ID })
	})
	if len(sinks) > 0 {
		a.Alert.Repeat++
		d.record(a, a.State(), sinks)
	}
}

// Unresolved returns a patient's active alerts whose condition lasts, as they fired.
func (d *Dispatcher) Unresolved(patient string) []ecg.Alert {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	var alerts []ecg.Alert
	for _, a := range d.byPatient[patient] {
		if !a.Over && !a.Resolved {
			alert := a.Alert
			alert.Repeat, alert.By = 0, ""
			alerts = append(alerts, alert)
		}
	}
	slices.SortFunc(alerts, func(a, b ecg.Alert) int { return cmp.Or(cmp.Compare(a.T, b.T), cmp.Compare(a.Alarm, b.Alarm)) })
	return alerts
}
