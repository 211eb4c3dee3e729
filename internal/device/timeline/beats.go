package timeline

import "math"

const (
	// Sensors report about once a second, so the last beat of a report is at most
	// that old. If it seems older still, a report was lost.
	reportSeconds  = 1.0
	maxLateSeconds = 1.4
	// beatSlew is the share by which intervals are shortened or stretched, when
	// they are summed, to follow the host's clock.
	beatSlew = 0.002
)

// Beat is a beat from a sensor that sends only intervals.
type Beat struct {
	T  float64
	RR float64 // as the sensor gave it; 0 if beats before it may be missing
}

// Beats dates the intervals of a heart rate sensor. The zero value is ready.
type Beats struct {
	anchored bool
	last     float64 // the latest beat
	ahead    float64 // seconds by which the sensor has outrun the host
}

// Add appends the beats of one report to out.
func (b *Beats) Add(out []Beat, intervals []float64, now float64) []Beat {
	if len(intervals) == 0 {
		return out
	}
	var sum float64
	for _, rr := range intervals {
		sum += rr
	}
	late := now + b.ahead - (b.last + sum)
	unbroken := b.anchored && late < maxLateSeconds
	stretch := 1 + math.Copysign(beatSlew, late-reportSeconds/2)
	for i, rr := range intervals {
		b.last += rr * stretch
		if i == 0 && !unbroken {
			b.last, rr = max(now+b.ahead-reportSeconds/2-(sum-rr), b.last), 0
		}
		out = append(out, Beat{T: b.last, RR: rr})
	}
	b.ahead = max(0, b.ahead-sum*beatSlew/2, b.last-now-reportSeconds) // after a burst, return to the host's clock slowly
	b.anchored = true
	return out
}

// Break says that beats may be missing from here on.
func (b *Beats) Break() { b.anchored = false }
