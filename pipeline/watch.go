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
	firstCalm = time.Minute
	maxCalm   = time.Hour
)

// load tells whether a worker keeps up with its live patients.
type load struct {
	worstDelay time.Duration // since the last watch
	lateSince  time.Time
	lastLate   time.Time
	calm       time.Duration
	shedding   bool
}

func (l *load) noteDelay(delay time.Duration) { l.worstDelay = max(l.worstDelay, delay) }

// watch does what depends on the wall clock.
func (w *worker) watch(now time.Time) {
	w.watchLoad(now)
	// A block that is still in the inbox is not the source's silence.
	limit := w.graph.runtime.Silence.Duration() + w.worstDelay
	w.worstDelay = 0
	if now.Sub(w.lastRound) < min(limit/5, time.Second) {
		return // going round thousands of patients holds up their blocks
	}
	w.lastRound = now
	for _, p := range w.patients {
		for _, f := range p.feeds {
			if f.options.Live && !f.closed && !f.silent && now.Sub(f.lastHeard) > limit {
				f.silent = true
				p.raise(ecg.NoData, ecg.Medium, p.reached(), fmt.Sprintf("No data from source %s", f.host.name))
			}
		}
	}
}

func (w *worker) watchLoad(now time.Time) {
	if w.worstDelay <= overloadDelay {
		w.lateSince = time.Time{}
		if w.shedding && now.Sub(w.lastLate) >= w.calm {
			w.shed(false)
		}
		return
	}
	if w.lateSince.IsZero() {
		w.lateSince = now.Add(overloadDelay - w.worstDelay)
	}
	if !w.shedding && now.Sub(w.lateSince) >= overloadWatches*watchEvery {
		if now.Sub(w.lastLate) > 2*maxCalm {
			w.calm = 0
		}
		w.calm = min(max(2*w.calm, firstCalm), maxCalm)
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
	holder := fmt.Sprint("worker ", w.index)
	if on {
		w.engine.raise(holder, alarmOverload, "The engine cannot keep up. Optional operators are stopped: "+w.graph.optionalNames())
	} else {
		w.engine.clear(holder, alarmOverload)
	}
}
