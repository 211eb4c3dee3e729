package pipeline

import (
	"fmt"
	"time"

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
				f.silent = true
				p.raise(ecg.NoData, ecg.Medium, p.reached(), fmt.Sprintf("No data from source %s", f.host.name))
			}
		}
	}
}

// shed stops the optional operators, or starts them again.
func (w *worker) shed(on bool) {
	w.shedding = on
	for _, p := range w.patients {
		p.wired = false
	}
	owner := fmt.Sprint("worker ", w.index)
	if on {
		w.engine.raise(owner, alarmOverload, "The engine cannot keep up. Optional operators are stopped: "+w.graph.optionalNames())
	} else {
		w.engine.clear(owner, alarmOverload)
	}
}
