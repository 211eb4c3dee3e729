package table

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// pace is how a time column advances, in the column's own unit.
type pace struct {
	period float64 // from one sample to the next
	// noise is how far rounding, jitter or delivery in packets moves a time.
	noise float64
	// doubt is the relative error that period may have.
	doubt float64
	first float64
}

// bestClock returns the column that times the rows most evenly, or -1 and why there is none.
func bestClock(columns []Column, h *head) (best int, bestPace pace, err error) {
	best, err = -1, errors.New("the file states none and has no time column")
	bestCost := math.Inf(1)
	for i, c := range columns {
		if c.Role != Elapsed && c.Role != Date && c.Role != Index {
			continue
		}
		p, ok := measurePace(h.column(i))
		if !ok {
			err = fmt.Errorf("the time in column %d does not increase", i+1)
			continue
		}
		cost := min(p.noise/p.period, 1e6)
		if _, err := p.rate(c); err != nil {
			cost += 1e7 // still of use for its gaps
		}
		if cost < bestCost {
			best, bestPace, bestCost = i, p, cost
		}
	}
	return best, bestPace, err
}

// rate returns the roundest rate in hertz that fits the times.
func (p pace) rate(c Column) (float64, error) {
	seconds, known := Seconds(c.Unit)
	switch {
	case c.Role == Index:
		return 0, errors.New("the file numbers its samples but does not time them")
	case c.Role == Date:
		seconds = 1
	case !known:
		if seconds = p.guessUnit(); seconds == 0 {
			return 0, fmt.Errorf("the time column has no unit and steps by %.4g, which could be samples, seconds or milliseconds", p.period)
		}
	}
	exact := 1 / (p.period * seconds)
	for scale := 1.0; scale < 1e9; scale *= 10 {
		if round := math.Round(exact*scale) / scale; math.Abs(round-exact) <= p.doubt*exact {
			return round, nil
		}
	}
	return exact, nil
}

// guessUnit returns the seconds in the one unit that gives a rate at which ECG
// is recorded, or 0.
func (p pace) guessUnit() float64 {
	const lowestHz, highestHz, unixMillis, spreadsheetDay = 40, 8200, 1e11, 86400
	if math.Abs(p.period-1) < 1e-9 && p.first < unixMillis {
		return 0
	}
	for _, seconds := range []float64{1, 1e-3, 1e-6, 1e-9, spreadsheetDay} {
		if hz := 1 / (p.period * seconds); hz >= lowestHz && hz <= highestHz {
			return seconds
		}
	}
	if p.period < 1 {
		return 1
	}
	return 0
}

type stamp struct{ row, t float64 }

// measurePace fits a line to the times between gaps. A gap only ever lengthens
// a step, so the shortest steps tell how much is noise.
func measurePace(times []float64) (pace, bool) {
	var stamps []stamp
	var steps []float64
	for row, t := range times {
		if !(math.Abs(t) < 1e30) {
			continue
		}
		if n := len(stamps); n > 0 {
			steps = append(steps, (t-stamps[n-1].t)/(float64(row)-stamps[n-1].row))
		}
		stamps = append(stamps, stamp{float64(row), t})
	}
	p := pace{period: roughPeriod(stamps)}
	if !(p.period > 0) {
		return p, false
	}
	p.first = stamps[0].t
	slices.Sort(steps)
	usual, shortest := steps[len(steps)/2], steps[len(steps)/100]
	if usual < p.period/2 { // rows come in packets, or share a coarse time
		from, _ := slices.BinarySearch(steps, p.period)
		packet := steps[min((from+len(steps))/2, len(steps)-1)]
		p.noise = packet / 2
		p.fit(packetStarts(stamps, p.period), func(step, _ float64) bool { return step < -packet || step > 2.5*packet })
		return p, true
	}
	floor := 0.0
	if tick := resolution(stamps); tick > 0.6*p.period && p.period > 1.01*usual {
		floor = tick // rounded so coarsely that a double step is no gap
	}
	for range 2 {
		p.noise = max(floor, p.period-shortest)
		slack := max(p.period/2, 1.5*p.noise)
		p.fit(withoutBacklogs(stamps, p.period, slack), func(step, rows float64) bool { return math.Abs(step-rows*p.period) > slack })
	}
	return p, true
}

// roughPeriod returns the mean step over stretches short enough that many have no gap.
func roughPeriod(stamps []stamp) float64 {
	changes := slices.CompactFunc(slices.Clone(stamps), func(a, b stamp) bool { return a.t == b.t })
	reach := min(max(len(changes)/16, 1), 256)
	var means []float64
	for i := reach; i < len(changes); i++ {
		means = append(means, (changes[i].t-changes[i-reach].t)/(changes[i].row-changes[i-reach].row))
	}
	if len(means) == 0 {
		return 0
	}
	slices.Sort(means)
	return means[len(means)/3]
}

// withoutBacklogs leaves out the rows that a logger stamps in a rush after it has hung.
func withoutBacklogs(stamps []stamp, period, slack float64) []stamp {
	kept, rushing := make([]stamp, 0, len(stamps)), false
	for i, s := range stamps {
		step := s.t - stamps[max(i-1, 0)].t
		if rushing = step > period+slack || rushing && step < period/2; !rushing {
			kept = append(kept, s)
		}
	}
	return kept
}

func packetStarts(stamps []stamp, period float64) []stamp {
	var starts []stamp
	for i := 1; i < len(stamps); i++ {
		if stamps[i].t-stamps[i-1].t >= period {
			starts = append(starts, stamps[i])
		}
	}
	return starts
}

// resolution returns the largest power of ten that divides the first steps, or 0.
func resolution(stamps []stamp) float64 {
	stamps = stamps[:min(len(stamps), 1000)]
	for tick := 1e9; tick > 1e-7; tick /= 10 {
		offGrid := func(s stamp) bool {
			ticks := (s.t - stamps[0].t) / tick
			return math.Abs(ticks-math.Round(ticks)) > 0.01 || ticks != 0 && math.Abs(ticks) < 0.5
		}
		if !slices.ContainsFunc(stamps, offGrid) {
			return tick
		}
	}
	return 0
}

// fit sets period to the least-squares slope that all unbroken runs share.
func (p *pace) fit(stamps []stamp, breaks func(step, rows float64) bool) {
	var xx, xy, yy, longest float64
	for from, to := 0, 1; from < len(stamps); to++ {
		if to < len(stamps) && !breaks(stamps[to].t-stamps[to-1].t, stamps[to].row-stamps[to-1].row) {
			continue
		}
		// Sums are of the departure from the present period, which keeps their precision.
		var sumX, sumY float64
		for _, s := range stamps[from:to] {
			x := s.row - stamps[from].row
			y := s.t - stamps[from].t - x*p.period
			sumX, sumY, xx, xy, yy, longest = sumX+x, sumY+y, xx+x*x, xy+x*y, yy+y*y, max(longest, x)
		}
		n := float64(to - from)
		xx, xy, yy = xx-sumX*sumX/n, xy-sumX*sumY/n, yy-sumY*sumY/n
		from = to
	}
	if p.doubt = 1e-7; xx > 0 && p.period+xy/xx > 0 {
		scatter := math.Sqrt(max(0, yy-xy*xy/xx) / float64(len(stamps)))
		p.period += xy / xx
		p.doubt = min(0.01, max(p.doubt, 3*scatter/(longest*p.period)))
	}
}
