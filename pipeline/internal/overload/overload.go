// Package overload decides when a worker is too far behind its live patients.
package overload

import "time"

const (
	// An overload begins once blocks have waited longer than maxDelay for lateFor.
	maxDelay = 500 * time.Millisecond
	lateFor  = time.Second
	// It ends after a cooldown without delay, which doubles each time that it
	// proves too short.
	firstCooldown = time.Minute
	maxCooldown   = time.Hour
)

// Detector follows one worker. The zero value is ready.
type Detector struct {
	lateSince, lastLate time.Time
	cooldown            time.Duration
	overloaded          bool
}

// Update takes the longest wait of a block since the last call, and reports
// whether the worker is overloaded.
func (d *Detector) Update(now time.Time, delay time.Duration) bool {
	if delay <= maxDelay {
		d.lateSince = time.Time{}
		d.overloaded = d.overloaded && now.Sub(d.lastLate) < d.cooldown
		return d.overloaded
	}
	if d.lateSince.IsZero() {
		d.lateSince = now.Add(maxDelay - delay)
	}
	if !d.overloaded && now.Sub(d.lateSince) >= lateFor {
		if now.Sub(d.lastLate) > 2*maxCooldown {
			d.cooldown = 0
		}
		d.cooldown, d.overloaded = min(max(2*d.cooldown, firstCooldown), maxCooldown), true
	}
	if d.overloaded {
		d.lastLate = now
	}
	return d.overloaded
}
