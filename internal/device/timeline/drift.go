package timeline

import (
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

// drift measures a device's sampling period on the host's clock, as the median
// of many slopes, which stalls and losses do not move.
type drift struct {
	period float64 // seconds; 0 until known
	slew   float64

	stated  float64 // the period in the config, or 0
	nominal float64 // the period that drift is counted from
	follow  bool
	kept    int
	meter   slopeMeter
	slopes  []float64
	typical float64 // their median
}

func newDrift(rate float64, follow bool) drift {
	meter := slopeMeter{window: windowSeconds}
	if rate == 0 {
		return drift{follow: true, kept: windowsKeptUnclocked, meter: meter}
	}
	return drift{period: 1 / rate, stated: 1 / rate, nominal: 1 / rate, follow: follow, kept: windowsKept, meter: meter}
}

// restart forgets the past, as the device has been found to have another period.
func (d *drift) restart(period float64) {
	if share := d.stated / period; !d.follow || share < slowestShare || share > fastestShare {
		period = d.stated
	}
	d.period, d.nominal, d.slopes = period, period, nil
	d.interrupt()
}

func (d *drift) start(period float64) {
	d.period = min(max(period, 1.0/wire.MaxRateHz), 1.0/wire.MinRateHz)
}

// step is the distance between the device's samples on a grid of this rate.
func (d *drift) step(rate float64) float64 {
	if d.period == d.stated {
		return 1 + d.slew // exact, so that samples pass unchanged until drift is seen
	}
	return d.period * rate * (1 + d.slew)
}

// observe takes an arrival, and reports whether it has corrected the clock.
func (d *drift) observe(now float64, rows int, late float64) bool {
	slope := d.meter.observe(now, rows, late, d.period)
	if slope == 0 {
		return false
	}
	if len(d.slopes) == d.kept {
		d.slopes = slices.Delete(d.slopes, 0, 1)
	}
	d.slopes = append(d.slopes, slope)
	d.typical = slices.Sorted(slices.Values(d.slopes))[(len(d.slopes)-1)/2]
	if !d.follow || !d.plausible() {
		d.period, d.slew = d.nominal, 0
		return false
	}
	d.start(d.typical)
	d.slew = min(max(d.meter.best.late/settleSeconds, -maxSlew), maxSlew)
	return true
}

func (d *drift) plausible() bool {
	return d.nominal == 0 || withinDrift(d.typical, d.nominal)
}

func (d *drift) interrupt() {
	d.meter.interrupt()
	d.slew = 0
}

func (d *drift) mismatch() float64 {
	if len(d.slopes) < windowsForMismatch || d.plausible() {
		return 0
	}
	return 1 / d.typical
}
