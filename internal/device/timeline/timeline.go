// Package timeline puts a device's samples on the host's clock.
//
// In a pipeline, time is the sample index. A device's clock may be 2 % off, which
// is half an hour a day, and what it sends while unplugged is simply gone. So its
// samples are placed on a grid that keeps the host's time, and whatever part of
// the grid they leave empty is marked as lost.
//
// All times are seconds on the host's clock since the start of the stream.
package timeline

import (
	"cmp"
	"math"

	"github.com/ecgflow/ecgflow/internal/device/wire"
)

const (
	// measuredRateHz is the grid for a device that has no stated rate.
	measuredRateHz = 250

	// toleranceSeconds is how early or late data may be by mere jitter.
	toleranceSeconds = 0.5
	// stampedToleranceSeconds is how late it may be if it shows its own losses.
	stampedToleranceSeconds = 5
	// catchUpSeconds is how long late data is held to see if a backlog follows.
	catchUpSeconds = 0.5
	// maxHeldRows bounds memory if a device floods the link while data is held.
	maxHeldRows = 1 << 16
)

// Timeline follows one stream of one device, across reconnections.
type Timeline struct {
	rate      float64
	channels  int
	unclocked bool
	maxLate   float64 // lateness that may mean loss, in seconds
	meter     meter
	pace      *pace // nil if the rate is not stated, or the device stamps its data
	drift     drift
	grid      grid

	anchored    bool    // next is known
	next        float64 // where on the grid the device's next row belongs
	ahead       float64 // seconds by which the device has outrun the host
	lastArrival float64 // when the latest rows came

	held      wire.Rows
	heldSince float64
	heldStart float64 // the latest time at which the held rows can have begun
}

// Rate returns the rate at which a stream's rows are emitted, in Hz.
func Rate(stream wire.Stream) float64 { return cmp.Or(stream.Rate, measuredRateHz) }

// New returns the timeline of a stream. If the device stamps its data, lateness
// is less suspect. Unless follow is set, samples are taken to be exactly at the
// stated rate and pass unchanged. emit is given rows with the index of the first,
// which skips what was missed, and must not keep them.
func New(stream wire.Stream, stamped, follow bool, emit func(start int64, rows wire.Rows)) *Timeline {
	t := &Timeline{rate: Rate(stream), channels: len(stream.Names), unclocked: stream.Rate == 0, maxLate: toleranceSeconds}
	if stamped {
		t.maxLate = stampedToleranceSeconds
	} else if !t.unclocked {
		t.pace = &pace{period: 1 / t.rate, meter: slopeMeter{window: paceWindowSeconds}}
	}
	t.maxLate = max(t.maxLate, 2/t.rate)
	t.drift = newDrift(stream.Rate, follow)
	t.grid = newGrid(t.channels, emit)
	return t
}

// Add places rows that arrived together.
func (t *Timeline) Add(rows wire.Rows, now float64) {
	for len(rows.States) > 0 {
		// Without a clock, a sketch reports a lead that is off at another pace
		// than it reports samples, so those rows say nothing about time.
		untimed := func(i int) bool { return t.unclocked && rows.States[i] == wire.LeadOff }
		n := 1
		for n < len(rows.States) && untimed(n) == untimed(0) {
			n++
		}
		if untimed(0) {
			t.release()
			t.grid.skip((now + t.ahead - toleranceSeconds) * t.rate)
			t.grid.fill((now+t.ahead)*t.rate, wire.LeadOff)
		} else {
			t.add(wire.Rows{Values: rows.Values[:n*t.channels], States: rows.States[:n]}, now)
		}
		rows.Values, rows.States, t.lastArrival = rows.Values[n*t.channels:], rows.States[n:], now
	}
}

func (t *Timeline) add(rows wire.Rows, now float64) {
	if t.pace != nil && t.pace.observe(now, len(rows.States)) {
		t.drift.restart(t.pace.period)
	}
	if t.drift.period == 0 && len(t.held.States) > 0 && t.meter.interrupted(now-t.lastArrival) {
		t.held.Reset()
	}
	if len(t.held.States) == 0 {
		t.heldSince, t.meter.began, t.heldStart = now, now, math.Inf(1)
	}
	t.held.Values, t.held.States = append(t.held.Values, rows.Values...), append(t.held.States, rows.States...)
	count := len(t.held.States)
	if t.drift.period == 0 {
		period := t.meter.period(now, count)
		if period == 0 {
			return
		}
		t.drift.start(period)
	}
	t.heldStart = min(t.heldStart, now+t.ahead-float64(count)*t.drift.period)
	late := t.heldStart - t.next/t.rate
	if t.anchored && late < t.maxLate && (count == len(rows.States) || late < t.maxLate/2) {
		t.place(now)
	} else if now >= t.heldSince+catchUpSeconds || count >= maxHeldRows {
		t.resume(now)
	}
}

// resume places the held rows after a gap.
func (t *Timeline) resume(now float64) {
	t.grid.drain()
	t.next = max(math.Round(t.heldStart*t.rate), t.grid.next)
	if t.next > 0 && t.next == t.grid.next {
		t.next++ // however short the break, nothing may be measured across it
	}
	t.grid.skip(t.next)
	t.anchored = true
	t.place(now)
}

// place moves the held rows to the grid. The last of them arrived at now.
func (t *Timeline) place(now float64) {
	step := t.drift.step(t.rate)
	for i, state := range t.held.States {
		t.grid.push(t.next, t.held.Values[i*t.channels:][:t.channels], state)
		t.next += step
	}
	late := now + t.ahead - t.next/t.rate
	if late < -toleranceSeconds {
		// Stale buffers, or a replay at speed: no sample is dropped for being early.
		t.ahead, late = t.ahead-late, 0
	}
	if t.drift.observe(now, len(t.held.States), late) {
		t.ahead = max(0, t.ahead-leadDecaySeconds)
	}
	t.held.Reset()
}

// Tick emits what is ready. It must be called many times a second.
func (t *Timeline) Tick(now float64) {
	if len(t.held.States) > 0 && t.drift.period != 0 && now >= t.heldSince+catchUpSeconds {
		t.resume(t.lastArrival)
	}
	t.grid.flush()
}

// Break says that the connection has ended, and puts out all that is pending.
func (t *Timeline) Break() {
	t.release()
	t.grid.flush()
}

func (t *Timeline) release() {
	if len(t.held.States) > 0 && t.drift.period != 0 {
		t.resume(t.lastArrival)
	}
	t.held.Reset()
	t.grid.drain()
	t.drift.interrupt()
	if t.pace != nil {
		t.pace.meter.interrupt()
	}
	t.anchored = false
}

// Mismatch returns the rate at which samples really come, in Hz, if that is too
// far from the stated rate to be drift, and otherwise 0. It also reports whether
// they are being resampled from that rate.
func (t *Timeline) Mismatch() (rate float64, followed bool) {
	if t.pace != nil && !withinDrift(t.pace.period, t.drift.stated) {
		return 1 / t.pace.period, t.drift.nominal != t.drift.stated
	}
	return t.drift.mismatch(), false
}
