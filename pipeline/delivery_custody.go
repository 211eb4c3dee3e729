package pipeline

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

// AlertKeeper keeps alerts where another machine can take them over. It is used
// as a map key, so it is usually a pointer.
type AlertKeeper interface {
	// Keep is given every change, in order, before any sink hears of it. It
	// returns soon after ctx ends, and deals with its own failures. It reports
	// false only if it knows that another machine has the patients now. The
	// changes are then that one's to find, and no alert sink is told of them.
	Keep(ctx context.Context, alerts []ActiveAlert) bool
}

// share gives each keeper its changes, all keepers at once, and returns those
// that are still this engine's business.
func share(changes []change) []change {
	kept := map[AlertKeeper][]ActiveAlert{}
	for _, c := range changes {
		if c.keeper != nil {
			kept[c.keeper] = append(kept[c.keeper], c.ActiveAlert)
		}
	}
	var writers sync.WaitGroup
	replaced := make(chan AlertKeeper, len(kept))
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

// Inherit takes over alerts that a keeper was given on another machine. What
// that may not have delivered is sent again. A feed that is opened afterwards
// carries its patient's alerts on, under the same ids.
func (h *Host) Inherit(keeper AlertKeeper, alerts []ActiveAlert) {
	d := h.engine.delivery
	d.mutex.Lock()
	defer d.mutex.Unlock()
	now := time.Now()
	for _, alert := range alerts {
		l := &life{ActiveAlert: alert, keeper: keeper, lastSent: now}
		if l.Acknowledged {
			l.acknowledgedAt = now
		}
		if l.Resolved {
			l.resolvedAt = now
		}
		switch {
		case !l.Delivered:
			d.add(l)
			d.retell(l, l.Sinks)
		case !l.Over:
			d.add(l)
			d.update(l)
		}
	}
}

// HandOver leaves a keeper's alerts to another machine, once their feeds have
// been abandoned. They are no longer active here, and the keeper hears no more.
// What sinks are already owed is still delivered.
func (h *Host) HandOver(keeper AlertKeeper) {
	_ = h.Sync(context.Background()) // fails only with its context
	d := h.engine.delivery
	d.mutex.Lock()
	defer d.mutex.Unlock()
	for l := range d.all {
		if l.keeper != keeper {
			continue
		}
		l.keeper = nil
		if d.remove(l); !l.Over {
			d.queue(l, change{state: store.HandedOver})
		}
	}
}

// watch notes a new live stream, and returns the alerts that it is to carry on,
// in its own time, and those of them that this run's plain sinks have not seen.
// An acknowledged alert of another stream is over, so that whatever the new one
// finds is announced.
func (d *delivery) watch(patient *ecg.Patient, keeper AlertKeeper) (open, unseen []ecg.Alert) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	if keeper != nil {
		d.keepers[patient] = keeper
	}
	taken := map[string]bool{}
	for _, l := range d.lives[patient.ID] {
		alert, offset := l.Alert, shift(l.Patient, patient)
		switch {
		case l.Over || l.Resolved || l.watcher != nil || l.keeper != keeper || taken[alert.Alarm]:
		case l.Acknowledged && offset != 0:
			d.unwatch(l)
		default:
			l.watcher, taken[alert.Alarm] = patient, true
			alert.T, alert.Onset, alert.Repeat, alert.By = alert.T+offset, alert.Onset+offset, 0, ""
			open = append(open, alert)
			if l.revived { // or an episode that the new stream finds too would pass in silence
				l.revived, unseen = false, append(unseen, alert)
				d.repeat(l)
			}
		}
	}
	return open, unseen
}

// streamEnded resolves nothing, for the end of a signal is no recovery.
func (d *delivery) streamEnded(patient *ecg.Patient, abandoned bool) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	delete(d.keepers, patient)
	for _, l := range d.lives[patient.ID] {
		if l.watcher == patient && (!abandoned || l.keeper == nil) {
			d.unwatch(l)
		}
	}
}

// unwatch leaves an alert active until it is acknowledged or the patient is back.
func (d *delivery) unwatch(l *life) {
	if l.watcher = nil; l.Acknowledged && !l.Over {
		l.Over = true
		d.update(l)
	}
}
