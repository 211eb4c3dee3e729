package timeline

import (
	"math"
	"slices"
)

const (
	paceWindowSeconds = 2
	// A new rate is believed once paceWindows in a row differ from the old one by
	// paceChange, and from each other by no more than paceScatter. paceChange is
	// below maxDrift, so that no rate falls between the two measures.
	paceWindows = 3
	paceChange  = 0.04
	paceScatter = 0.15

	// A rate is followed from a fifth of the stated one to 2.5 times it. Below
	// that, too little of the ECG is left. Above it, this is a replay at speed.
	slowestShare, fastestShare = 0.2, 2.5
	// stallSeconds without data, beyond what the rows that follow explain, are a stall.
	stallSeconds = 0.3
)

// pace notices within seconds that a device sends at another rate than the stated one.
//
// It measures only between stalls. A link that loses stretches also delivers
// too few samples, but those must stay gaps, and not be closed up.
type pace struct {
	period      float64 // seconds: the stated one, until another is measured
	meter       slopeMeter
	recent      []float64
	lastArrival float64
}

// observe takes an arrival, and reports whether the period has changed.
func (p *pace) observe(now float64, rows int) bool {
	if now-p.lastArrival > stallSeconds+2*float64(rows)*p.period {
		p.meter.interrupt()
	}
	p.lastArrival = now
	slope := p.meter.observe(now, rows, 0, p.period)
	if slope == 0 {
		return false
	}
	p.recent = append(p.recent[max(0, len(p.recent)+1-paceWindows):], slope)
	sorted := slices.Sorted(slices.Values(p.recent))
	low, high := sorted[0], sorted[len(sorted)-1]
	changed := low > p.period*(1+paceChange) || high < p.period*(1-paceChange)
	if len(sorted) < paceWindows || !changed || high > low*(1+paceScatter) {
		return false
	}
	p.period, p.recent = sorted[paceWindows/2], nil
	return true
}

func withinDrift(period, expected float64) bool { return math.Abs(period/expected-1) <= maxDrift }
