package alerts

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"

	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// OpenSet keeps at most one open alert per alarm of one patient. It outlives
// operators, so that an alert keeps its id through a reload or a restart.
type OpenSet struct {
	open []openAlert
	// Salt keeps the ids of a live stream apart from those stored by an earlier
	// one, which may have had the same clock, or none.
	Salt string
}

type openAlert struct {
	alert ecg.Alert
	// owners are the nodes that fired it and have not resolved it. One
	// inherited from another machine has none at first.
	owners []string
}

// Record applies one step, and reports whether it opened or closed an alert.
func (s *OpenSet) Record(patient *ecg.Patient, owner string, step ecg.Alert) (ecg.Alert, bool) {
	i := slices.IndexFunc(s.open, func(o openAlert) bool { return o.alert.Alarm == step.Alarm })
	if step.State != ecg.Resolved {
		if i >= 0 {
			if !slices.Contains(s.open[i].owners, owner) {
				s.open[i].owners = append(s.open[i].owners, owner)
			}
			return step, false
		}
		step.State, step.ID = ecg.Firing, s.alertID(patient, step)
		s.open = append(s.open, openAlert{step, []string{owner}})
		return step, true
	}
	if i < 0 {
		return step, false
	}
	entry := &s.open[i]
	entry.owners = slices.DeleteFunc(entry.owners, func(name string) bool { return name == owner })
	if len(entry.owners) > 0 {
		return step, false
	}
	resolved := entry.alert
	resolved.State, resolved.T = ecg.Resolved, step.T
	s.open = slices.Delete(s.open, i, i+1)
	return resolved, true
}

// Adopt takes over an alert that was announced elsewhere, unless its alarm is
// open already. Without an owner, it goes to the next node that calls Inherit.
func (s *OpenSet) Adopt(alert ecg.Alert, owners ...string) {
	if !slices.ContainsFunc(s.open, func(o openAlert) bool { return o.alert.Alarm == alert.Alarm }) {
		s.open = append(s.open, openAlert{alert, owners})
	}
}

// All yields the open alerts, oldest first.
func (s *OpenSet) All(yield func(ecg.Alert) bool) {
	for _, entry := range s.open {
		if !yield(entry.alert) {
			return
		}
	}
}

// Inherit returns the alerts that a node owns, after giving it those without an owner.
func (s *OpenSet) Inherit(owner string) []ecg.Alert {
	var alerts []ecg.Alert
	for i := range s.open {
		entry := &s.open[i]
		if len(entry.owners) == 0 {
			entry.owners = []string{owner}
		}
		if slices.Contains(entry.owners, owner) {
			alerts = append(alerts, entry.alert)
		}
	}
	return alerts
}

// Release leaves the alerts of a node that is gone to whichever opens next.
func (s *OpenSet) Release(owner string) {
	for i := range s.open {
		s.open[i].owners = slices.DeleteFunc(s.open[i].owners, func(name string) bool { return name == owner })
	}
}

// Owns reports whether a node has fired an alarm and not resolved it.
func (s *OpenSet) Owns(owner, alarm string) bool {
	for _, entry := range s.open {
		if entry.alert.Alarm == alarm {
			return slices.Contains(entry.owners, owner)
		}
	}
	return false
}

// alertID depends only on the stream and the alert, so that the same samples give the same id.
func (s *OpenSet) alertID(patient *ecg.Patient, alert ecg.Alert) string {
	sum := sha256.Sum256(fmt.Appendf([]byte(s.Salt), "%q %d %q %.3f %.3f", patient.ID, patient.Start.UnixMilli(), alert.Alarm, alert.Onset, alert.T))
	return hex.EncodeToString(sum[:10])
}
