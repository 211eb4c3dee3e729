package pipeline

import (
	"encoding/json"
	"slices"
	"time"

	"github.com/ecgflow/ecgflow/internal/alerts/store"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

const alarmStoreFailed = "store_failed"

// storedStep is the body of a row in the store.
type storedStep struct {
	ActiveAlert
	Step ecg.AlertState `json:"step"`
}

func rowsOf(changes []change) []store.Change {
	rows := make([]store.Change, len(changes))
	for i, c := range changes {
		body, _ := json.Marshal(storedStep{c.ActiveAlert, c.state}) // submit has seen to what JSON cannot hold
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

// storeLink is how the store's journal reaches delivery.
type storeLink struct{ *delivery }

func (d storeLink) StoreFailed(err error) {
	if err == nil {
		d.engine.logger.Info("the alert store works again")
		d.engine.clear("store", alarmStoreFailed)
		return
	}
	d.engine.logger.Error("alerts still go out, but are not being stored", "error", err)
	d.engine.raise("store", alarmStoreFailed, "Alerts still go out, but would not survive a restart: "+err.Error())
}

func (d storeLink) Acknowledge(a store.Acknowledgement) {
	_ = d.acknowledge(a.ID, a.By, a.At) // one that was handed over may yet come back
}

// Restore takes up what the last run left: first what sinks are owed, so that
// it stays ahead of anything new.
func (d storeLink) Restore(open []store.Alert, owed []store.Undelivered, lastSeq int64) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	d.lastSeq = max(d.lastSeq, lastSeq)
	strangers := map[string]int{}
	for _, row := range owed {
		stored, ok := d.parse(row.ID, row.Body)
		switch c := d.couriers[row.Sink]; {
		case !ok || row.GivenUp:
		case c == nil:
			strangers[row.Sink]++
		default:
			c.add(parcel{patient: stored.Patient, step: stored.step(stored.Step)}, row.Seq, time.Now(), row.Attempts)
		}
	}
	for sink, count := range strangers {
		d.engine.logger.Warn("the store holds alerts for a sink that this config does not have", "sink", sink, "messages", count)
	}
	for _, row := range open {
		if stored, ok := d.parse(row.ID, row.Body); ok && d.lives[row.Patient][row.ID] == nil {
			d.revive(&life{ActiveAlert: stored.ActiveAlert, lastSent: row.ChangedAt,
				acknowledgedAt: row.AcknowledgedAt, resolvedAt: row.ResolvedAt}, row.Shared)
		}
	}
}

func (d storeLink) revive(l *life, shared bool) {
	switch {
	case shared:
		d.queue(l, change{state: store.HandedOver})
	case l.Patient.ID == "": // the trouble of an engine that is gone
		d.resolve(l)
	default:
		l.revived = true
		for _, name := range d.settings.firstTold(d.engine.alertSinks) {
			if !slices.Contains(l.Sinks, name) { // the config may have changed
				l.Sinks = append(l.Sinks, name)
			}
		}
		d.add(l)
		d.unwatch(l)
	}
}

func (d storeLink) parse(id, body string) (stored storedStep, ok bool) {
	if err := json.Unmarshal([]byte(body), &stored); err != nil || stored.Patient == nil {
		d.engine.logger.Error("a stored alert cannot be read", "id", id, "error", err)
		return stored, false
	}
	return stored, true
}
