package pipeline

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"

	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// The technical alarms that the runtime raises itself, beside ecg.NoData.
const (
	alarmOperatorFailed = "operator_failed"
	alarmSourceFailed   = "source_failed"
	alarmSinkFailed     = "sink_failed"
	alarmOverload       = "overload"
)

// runtimeHolder holds the runtime's own alerts. No node can have this name.
const runtimeHolder = "(runtime)"

// ledger keeps at most one open alert per alarm of one patient. It outlives
// operators, so that an alert keeps its id through a reload or a restart.
type ledger struct {
	open []openAlert
	// salt keeps the ids of a live stream apart from those stored by an earlier
	// one, which may have had the same clock, or none.
	salt string
}

type openAlert struct {
	alert ecg.Alert
	// holders are the nodes that fired it and have not resolved it. One
	// inherited from another machine has none at first.
	holders []string
}

// record applies one step, and reports whether it is news.
func (l *ledger) record(patient *ecg.Patient, holder string, step ecg.Alert) (ecg.Alert, bool) {
	i := slices.IndexFunc(l.open, func(o openAlert) bool { return o.alert.Alarm == step.Alarm })
	if step.State != ecg.Resolved {
		if i >= 0 {
			if !slices.Contains(l.open[i].holders, holder) {
				l.open[i].holders = append(l.open[i].holders, holder)
			}
			return step, false
		}
		step.State, step.ID = ecg.Firing, l.alertID(patient, step)
		l.open = append(l.open, openAlert{step, []string{holder}})
		return step, true
	}
	if i < 0 {
		return step, false
	}
	entry := &l.open[i]
	entry.holders = slices.DeleteFunc(entry.holders, func(h string) bool { return h == holder })
	if len(entry.holders) > 0 {
		return step, false
	}
	resolved := entry.alert
	resolved.State, resolved.T = ecg.Resolved, step.T
	l.open = slices.Delete(l.open, i, i+1)
	return resolved, true
}

// adopt takes over alerts that were announced elsewhere.
func (l *ledger) adopt(alerts []ecg.Alert) {
	for _, alert := range alerts {
		if slices.ContainsFunc(l.open, func(o openAlert) bool { return o.alert.Alarm == alert.Alarm }) {
			continue
		}
		entry := openAlert{alert: alert}
		if alert.Alarm == ecg.NoData || alert.Alarm == alarmOperatorFailed {
			entry.holders = []string{runtimeHolder}
		}
		l.open = append(l.open, entry)
	}
}

// inherit returns the alerts that a node holds, after giving it those that nobody does.
func (l *ledger) inherit(holder string) []ecg.Alert {
	var alerts []ecg.Alert
	for i := range l.open {
		entry := &l.open[i]
		if len(entry.holders) == 0 {
			entry.holders = []string{holder}
		}
		if slices.Contains(entry.holders, holder) {
			alerts = append(alerts, entry.alert)
		}
	}
	return alerts
}

// release leaves the alerts of a node that is gone to whichever opens next.
func (l *ledger) release(holder string) {
	for i := range l.open {
		l.open[i].holders = slices.DeleteFunc(l.open[i].holders, func(h string) bool { return h == holder })
	}
}

func (l *ledger) holds(holder, alarm string) bool {
	for _, entry := range l.open {
		if entry.alert.Alarm == alarm {
			return slices.Contains(entry.holders, holder)
		}
	}
	return false
}

// alertID depends only on the stream and the alert, so that the same samples give the same id.
func (l *ledger) alertID(patient *ecg.Patient, alert ecg.Alert) string {
	sum := sha256.Sum256(fmt.Appendf([]byte(l.salt), "%q %d %q %.3f %.3f", patient.ID, patient.Start.UnixMilli(), alert.Alarm, alert.Onset, alert.T))
	return hex.EncodeToString(sum[:10])
}
