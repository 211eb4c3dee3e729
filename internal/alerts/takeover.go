package alerts

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/ecgflow/ecgflow/internal/alerts/store"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// keepTimeout is the longest that an alert waits for its keeper.
const keepTimeout = 2 * time.Second

// Keeper is pipeline.AlertKeeper, which states the contract.
type Keeper interface {
	Keep(ctx context.Context, alerts []ActiveAlert) bool
}

// saveToKeepers gives each keeper its changes, all keepers at once, and returns those
// of the patients that this machine still has.
func saveToKeepers(changes []change) []change {
	kept := map[Keeper][]ActiveAlert{}
	for _, c := range changes {
		if c.keeper != nil {
			kept[c.keeper] = append(kept[c.keeper], c.ActiveAlert)
		}
	}
	var writers sync.WaitGroup
	replaced := make(chan Keeper, len(kept))
	for keeper, alerts := range kept {
		writers.Go(func() {
			ctx, cancel := context.WithTimeout(context.Background(), keepTimeout)
			defer cancel()
			if !keeper.Keep(ctx, alerts) {
				replaced <- keeper
			}
		})
	}
	writers.Wait()
	close(replaced)
	for keeper := range replaced {
		changes = slices.DeleteFunc(changes, func(c change) bool { return c.keeper == keeper })
	}
	return changes
}

// Inherit takes over alerts that a keeper was given on another machine. Any
// that were not fully delivered there are sent again. A stream that starts
// afterwards carries its patient's alerts on, under the same ids.
func (d *Dispatcher) Inherit(keeper Keeper, alerts []ActiveAlert) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	now := time.Now()
	for _, alert := range alerts {
		a := &alertState{ActiveAlert: alert, keeper: keeper, lastSent: now}
		if a.Acknowledged {
			a.acknowledgedAt = now
		}
		if a.Resolved {
			a.resolvedAt = now
		}
		switch {
		case !a.Delivered:
			d.add(a)
			d.resend(a, a.Sinks)
		case !a.Over:
			d.add(a)
			d.update(a)
		}
	}
}

// HandOver leaves a keeper's alerts to another machine, once their feeds have
// been abandoned. They are no longer active here, and the keeper hears no more.
// Messages already queued are still delivered.
func (d *Dispatcher) HandOver(keeper Keeper) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	for a := range d.all {
		if a.keeper != keeper {
			continue
		}
		a.keeper = nil
		if d.remove(a); !a.Over {
			d.queue(a, change{state: store.HandedOver})
		}
	}
}

// StreamStarted attaches a patient's unresolved alerts to a new live stream, and
// returns them in that stream's time. unseen are those of them that come from an
// earlier run, so that this run's plain sinks have not had them. An acknowledged
// alert of a different stream is ended instead, so that a new episode fires anew.
func (d *Dispatcher) StreamStarted(patient *ecg.Patient, keeper Keeper) (open, unseen []ecg.Alert) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	if keeper != nil {
		d.keepers[patient] = keeper
	}
	taken := map[string]bool{}
	for _, a := range d.byPatient[patient.ID] {
		alert, offset := a.Alert, shift(a.Patient, patient)
		switch {
		case a.Over || a.Resolved || a.stream != nil || a.keeper != keeper || taken[alert.Alarm]:
		case a.Acknowledged && offset != 0:
			d.detachStream(a)
		default:
			a.stream, taken[alert.Alarm] = patient, true
			alert.T, alert.Onset, alert.Repeat, alert.By = alert.T+offset, alert.Onset+offset, 0, ""
			open = append(open, alert)
			if a.restored { // the new stream will not fire it again, so repeat it now
				a.restored, unseen = false, append(unseen, alert)
				d.repeat(a)
			}
		}
	}
	return open, unseen
}

// StreamEnded detaches a stream from its alerts. It resolves none, because the
// end of a signal does not mean that the patient has recovered.
func (d *Dispatcher) StreamEnded(patient *ecg.Patient, abandoned bool) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	delete(d.keepers, patient)
	for _, a := range d.byPatient[patient.ID] {
		if a.stream == patient && (!abandoned || a.keeper == nil) {
			d.detachStream(a)
		}
	}
}

// detachStream leaves an alert with no stream to resolve it. It stays active
// until it is acknowledged or the patient is back.
func (d *Dispatcher) detachStream(a *alertState) {
	if a.stream = nil; a.Acknowledged && !a.Over {
		a.Over = true
		d.update(a)
	}
}
