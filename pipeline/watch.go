package pipeline

import (
	"fmt"
	"slices"
	"time"

	"github.com/ecgflow/ecgflow/internal/alerts"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

const watchEvery = 250 * time.Millisecond

// watch does what depends on the wall clock.
func (w *worker) watch(now time.Time) {
	if overloaded := w.overload.Update(now, w.worstDelay); overloaded != w.shedding {
		w.shed(overloaded)
	}
	// A block that is still in the inbox is not the source's silence.
	limit := w.graph.runtime.Silence.Duration() + w.worstDelay
	w.worstDelay = 0
	if now.Sub(w.lastSilenceCheck) < min(limit/5, time.Second) {
		return // checking thousands of patients too often would delay their blocks
	}
	w.lastSilenceCheck = now
	for _, p := range w.patients {
		for _, f := range p.feeds {
			if f.options.Live && !f.closed && !f.silent && now.Sub(f.lastData) > limit {
				f.silent, f.silentAt = true, f.read.Load()
				message := "No data from source " + f.host.name
				if why := w.engine.watch.Rejection(p.identity.ID, limit); why != "" {
					message = "No data: " + why
				}
				p.raise(ecg.NoData, ecg.Medium, p.reached(), message)
			}
		}
	}
}

// expectsRate reports whether the graph is meant to notice that this patient's
// heart has stopped, whether or not the operator for that is running.
func (p *patient) expectsRate() bool {
	return p.live && slices.ContainsFunc(p.worker.graph.operators, func(v *vertex) bool {
		fed := slices.ContainsFunc(p.feeds, func(f *Feed) bool {
			return slices.ContainsFunc(v.roots, func(root *vertex) bool { return root.name == f.host.name })
		})
		return fed && v.component.Spec.Makes&ecg.Measurements != 0 && slices.Contains(v.rhythmsFor(p.identity.ID), ecg.Rhythm{Name: ecg.Asystole})
	})
}

// resolveTechnical ends the alerts that only say that a discharged patient is not monitored.
func (p *patient) resolveTechnical() {
	e := p.worker.engine
	p.worker.sendBatches()
	e.watch.Forget(p.identity.ID)
	for _, alert := range e.dispatcher.Unresolved(p.identity.ID) {
		if alerts.Technical(alert.Alarm) {
			alert.State, alert.T = ecg.Resolved, p.reached()
			e.tellAll(p.identity, alert)
		}
	}
}

// shed stops the optional operators, or starts them again.
func (w *worker) shed(on bool) {
	w.shedding = on
	for _, p := range w.patients {
		p.wired = false
	}
	fault := alerts.Fault{Alarm: alerts.Overload, Reason: fmt.Sprint("worker ", w.index)}
	if on {
		w.engine.status.Raise(fault, "The engine cannot keep up. Optional operators are stopped: "+w.graph.optionalNames())
	} else {
		w.engine.status.Clear(fault)
	}
}
