package pipeline

import (
	"fmt"
	"time"

	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

const (
	watchEvery = 250 * time.Millisecond
	// A worker whose live blocks wait longer than overloadDelay, for
	// overloadWatches in a row, stops its optional operators.
	overloadDelay   = 500 * time.Millisecond
	overloadWatches = 4
	// They start again after this long without delay, which doubles each time
	// that it proves too soon.
	firstCooldown = time.Minute
	maxCooldown   = time.Hour
)

// load tells whether a worker keeps up with its live patients.
type load struct {
	worstDelay time.Duration // since the last watch
	lateSince  time.Time
	lastLate   time.Time
	cooldown   time.Duration
	shedding   bool
}

func (l *load) noteDelay(delay time.Duration) { l.worstDelay = max(l.worstDelay, delay) }

// watch does what depends on the wall clock.
func (w *worker) watch(now time.Time) {
	w.watchLoad(now)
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

func (w *worker) watchLoad(now time.Time) {
	if w.worstDelay <= overloadDelay {
		w.lateSince = time.Time{}
		if w.shedding && now.Sub(w.lastLate) >= w.cooldown {
			w.shed(false)
		}
		return
	}
	if w.lateSince.IsZero() {
		w.lateSince = now.Add(overloadDelay - w.worstDelay)
	}
	if !w.shedding && now.Sub(w.lateSince) >= overloadWatches*watchEvery {
		if now.Sub(w.lastLate) > 2*maxCooldown {
			w.cooldown = 0
		}
		w.cooldown = min(max(2*w.cooldown, firstCooldown), maxCooldown)
		w.shed(true)
	}
	if w.shedding {
		w.lastLate = now
	}
}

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
