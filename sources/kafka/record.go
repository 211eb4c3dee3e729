package kafka

import (
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/ecgflow/ecgflow/internal/kafka/wire"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// record is what the state topic holds for a patient, under the key
// PARTITION/PATIENT. Fields may be added, but none changes its meaning.
type record struct {
	// Stream is nil once the patient is closed.
	Stream *wire.Stream `json:"stream,omitempty"`
	layout
	// LastAlert is the second of the stream at which an alert last fired or resolved.
	LastAlert float64 `json:"told,omitempty"`
	// Alerts holds those that are active or undelivered, and the latest of each alarm.
	Alerts []pipeline.ActiveAlert `json:"alerts,omitempty"`
}

func finished(a pipeline.ActiveAlert) bool { return a.Over && a.Delivered }

func lasts(a pipeline.ActiveAlert) bool { return !a.Over && !a.Resolved }

// clock returns the time of the stream's sample 0.
func (r *record) clock() time.Time {
	if r.Clock.IsZero() {
		return r.Stream.Start
	}
	return r.Clock
}

func (r *record) has(id string) bool {
	return slices.ContainsFunc(r.Alerts, func(a pipeline.ActiveAlert) bool { return a.Alert.ID == id })
}

func (r *record) putAlert(alert pipeline.ActiveAlert) {
	advanced := !slices.ContainsFunc(r.Alerts, func(old pipeline.ActiveAlert) bool {
		return old.Alert.ID == alert.Alert.ID && old.Latest == alert.Latest
	})
	if advanced && r.Stream != nil {
		r.LastAlert = max(r.LastAlert, r.latest(alert))
	}
	r.Alerts = append(slices.DeleteFunc(slices.Clone(r.Alerts), func(old pipeline.ActiveAlert) bool {
		superseded := finished(old) && old.Alert.Alarm == alert.Alert.Alarm && old.Raised.Before(alert.Raised)
		return superseded || old.Alert.ID == alert.Alert.ID
	}), alert)
}

// latest returns when an alert last fired or resolved, as a second of the current stream.
func (r *record) latest(alert pipeline.ActiveAlert) float64 {
	return alert.Latest + alert.Patient.Start.Sub(r.clock()).Seconds()
}

// resolved returns the last steps of the alerts that are resolved.
func (r *record) resolved() (steps []ecg.Alert) {
	for _, a := range r.Alerts {
		if a.Resolved {
			a.Alert.State, a.Alert.T = ecg.Resolved, r.latest(a)
			steps = append(steps, a.Alert)
		}
	}
	return steps
}

func parseRecord(patient string, value []byte) (r record, err error) {
	if err := wire.CheckName(patient); err != nil {
		return r, fmt.Errorf("the patient's id %w", err)
	}
	if err = json.Unmarshal(value, &r); err == nil && r.Stream != nil {
		err = r.Stream.Check()
	}
	r.Alerts = slices.DeleteFunc(r.Alerts, func(a pipeline.ActiveAlert) bool { return a.Patient == nil })
	return r, err
}
