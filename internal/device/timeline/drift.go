package timeline

import (
	"math"
	"slices"

	"github.com/ecgflow/ecgflow/internal/device/wire"
)

const (
	windowSeconds = 5
	// maxDrift is the largest error of a stated rate that is put down to the clock.
	maxDrift = 0.05
	// An offset is corrected over settleSeconds, stretching time by at most
	// maxSlew, which changes an RR interval of one second by 5 ms.
	settleSeconds = 30
	maxSlew       = 0.005
	// leadDecaySeconds of a lead over the host's clock are given up in each window.
	leadDecaySeconds = 0.01
	// windowsKept smooth the estimate. A device without a clock changes its pace
	// with what it prints, so its past counts for less.
	windowsKept          = 61
	windowsKeptUnclocked = 7
	windowsForMismatch   = 5
)

// drift measures a device's sampling period on the host's clock.
//
// Data can be delayed but never early, so in each window the least delayed
// arrival is the best reading of the device's clock. The period is the median
// slope between those readings, which stalls and losses do not move.
type drift struct {
	period float64 // seconds; 0 until known
	slew   float64

	nominal float64 // the stated period, or 0
	follow  bool
	kept    int
	slopes  []float64
	typical float64 // their median

	rows       float64
	windowEnd  float64 // 0 if no window is open
	best, last reading
}

type reading struct{ at, rows, late float64 }

func newDrift(rate float64, follow bool) drift {
	if rate == 0 {
		return drift{follow: true, kept: windowsKeptUnclocked}
	}
	return drift{period: 1 / rate, nominal: 1 / rate, follow: follow, kept: windowsKept}
}

func (d *drift) start(period float64) {
	d.period = min(max(period, 1.0/wire.MaxRateHz), 1.0/wire.MinRateHz)
}

// step is the distance between the device's samples on a grid of this rate.
func (d *drift) step(rate float64) float64 {
	if d.period == d.nominal {
		return 1 + d.slew // exact, so that samples pass unchanged until drift is seen
	}
	return d.period * rate * (1 + d.slew)
}

// observe takes an arrival, and reports whether it has corrected the clock.
func (d *drift) observe(now float64, rows int, late float64) bool {
	d.rows += float64(rows)
	this := reading{now, d.rows, late}
	if d.windowEnd == 0 {
		d.best, d.windowEnd = this, now+windowSeconds
	}
	if this.at-d.best.at < (this.rows-d.best.rows)*d.period {
		d.best = this
	}
	if now < d.windowEnd {
		return false
	}
	last := d.last
	d.last, d.windowEnd = d.best, 0
	if last.rows == 0 {
		return false
	}
	// Readings that happen to lie close together would give a wild slope.
	if d.best.at-last.at < windowSeconds/2.0 {
		d.last = last
		return false
	}
	if len(d.slopes) == d.kept {
		d.slopes = slices.Delete(d.slopes, 0, 1)
	}
	d.slopes = append(d.slopes, (d.best.at-last.at)/(d.best.rows-last.rows))
	d.typical = slices.Sorted(slices.Values(d.slopes))[(len(d.slopes)-1)/2]
	if !d.follow || !d.plausible() {
		d.period, d.slew = d.nominal, 0
		return false
	}
	d.start(d.typical)
	d.slew = min(max(d.best.late/settleSeconds, -maxSlew), maxSlew)
	return true
}

func (d *drift) plausible() bool {
	return d.nominal == 0 || math.Abs(d.typical/d.nominal-1) <= maxDrift
}

// interrupt keeps a slope from being taken across rows that were never counted.
func (d *drift) interrupt() { d.last, d.windowEnd, d.slew = reading{}, 0, 0 }

func (d *drift) mismatch() float64 {
	if len(d.slopes) < windowsForMismatch || d.plausible() {
		return 0
	}
	return 1 / d.typical
}
