package alerts

import (
	"encoding/json"
	"slices"

	"github.com/ecgflow/ecgflow/internal/alerts/store"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// storedStep is the body of a row in the store.
type storedStep struct {
	ActiveAlert
	Step ecg.AlertState `json:"step"`
}

func rowsOf(changes []change) []store.Change {
	rows := make([]store.Change, len(changes))
	for i, c := range changes {
		body, _ := json.Marshal(storedStep{c.ActiveAlert, c.state}) // Submit has replaced any NaN or infinity
		state := c.State()
		if c.state == store.HandedOver {
			state = store.HandedOver
		}
		rows[i] = store.Change{Seq: c.seq, Sinks: c.to, Alert: store.Alert{
			ID: c.Alert.ID, Patient: c.Patient.ID, Alarm: c.Alert.Alarm, Priority: string(c.Alert.Priority), State: string(state),
			RaisedAt: c.Raised, ChangedAt: c.at, AcknowledgedAt: c.acknowledgedAt, AcknowledgedBy: c.Alert.By, ResolvedAt: c.resolvedAt,
			Open: !c.Over && state != store.HandedOver, Shared: c.keeper != nil, Body: string(body)}}
	}
	return rows
}

// journalListener passes what the store's journal reports on to the dispatcher.
type journalListener struct{ *Dispatcher }

func (d journalListener) StoreFailed(err error) { d.options.Listener.StoreFailed(err) }

func (d journalListener) Acknowledge(a store.Acknowledgement) {
	_ = d.Dispatcher.Acknowledge(a.ID, a.By, a.At) // it fails for an alert that was handed over; the journal asks again
}

// Restore loads what the last run left: first its undelivered messages, so that
// they stay ahead of anything new.
func (d journalListener) Restore(open []store.Alert, undelivered []store.Waiting, lastSeq int64) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	d.lastSeq = max(d.lastSeq, lastSeq)
	unknownSinks := map[string]int{}
	for _, row := range undelivered {
		if s := d.senders[row.Sink]; s != nil {
			s.load(row)
		} else {
			unknownSinks[row.Sink] = max(unknownSinks[row.Sink], row.Following+1)
		}
	}
	for sink, count := range unknownSinks {
		d.options.Logger.Warn("the store holds alerts for a sink that this config does not have", "sink", sink, "messages", count)
	}
	for _, row := range open {
		if stored, ok := d.parse(row.ID, row.Body); ok && d.byPatient[row.Patient][row.ID] == nil {
			d.restore(&alertState{ActiveAlert: stored.ActiveAlert, lastSent: row.ChangedAt,
				acknowledgedAt: row.AcknowledgedAt, resolvedAt: row.ResolvedAt}, row.Shared)
		}
	}
}

func (d journalListener) restore(a *alertState, shared bool) {
	switch {
	case shared:
		d.queue(a, change{state: store.HandedOver})
	case a.Patient.ID == "": // an alert about the previous engine itself
		d.resolve(a)
	default:
		a.restored = true
		for _, name := range d.options.Settings.initialSinks(d.options.DefaultSinks) {
			if !slices.Contains(a.Sinks, name) { // the config may have changed
				a.Sinks = append(a.Sinks, name)
			}
		}
		d.add(a)
		d.detachStream(a)
	}
}

func (d *Dispatcher) parse(id, body string) (stored storedStep, ok bool) {
	if err := json.Unmarshal([]byte(body), &stored); err != nil || stored.Patient == nil {
		d.options.Logger.Error("a stored alert cannot be read", "id", id, "error", err)
		return stored, false
	}
	return stored, true
}
