package report

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/ecgflow/ecgflow/internal/view/axis"
)

// Charts have ten units to the millimetre.
const (
	pageWidth  = 1850
	halfWidth  = 890
	leftMargin = 150
	axisHeight = 55
)

// A scale maps values onto one direction of a chart.
type scale struct{ low, high, from, to float64 }

func (s scale) at(v float64) float64 {
	return s.from + (s.to-s.from)*min(max((v-s.low)/(s.high-s.low), 0), 1)
}

type chart struct {
	drawing
	x, y scale
}

// newTimeChart has the period across, and a plot of the given height whose ends are round numbers.
func newTimeChart(p *period, title string, height, low, high float64) *chart {
	const top, right = 20, 20
	step := axis.Step(high-low, int(height/42))
	c := &chart{
		drawing: drawing{Title: title, Width: pageWidth, Height: int(top + height + axisHeight)},
		x:       scale{p.start, max(p.end, p.start+1), leftMargin, pageWidth - right},
		y:       scale{step * math.Floor(low/step), step * math.Ceil(high/step), top + height, top},
	}
	c.ruleAcross(step)
	return c
}

func (c *chart) ruleAcross(step float64) {
	var rules pen
	for v := c.y.low; v <= c.y.high+step/2; v += step {
		rules.segment(c.x.from, c.y.at(v), c.x.to, c.y.at(v))
		c.write("end", c.x.from-14, c.y.at(v)+9, whole(figure(v)))
	}
	c.draw("rule", &rules)
}

// ruleTime marks round times down to the chart's foot.
func (c *chart) ruleTime(p *period) {
	const minute, hour, day, mostTicks = 60, 3600, 24 * 3600, 12
	steps := []float64{1, 2, 5, 10, 30, minute, 2 * minute, 5 * minute, 10 * minute, 30 * minute, hour, 2 * hour, 3 * hour, 6 * hour, 12 * hour, day}
	span := c.x.high - c.x.low
	step := day * axis.Step(max(span/day, mostTicks), mostTicks)
	if i := slices.IndexFunc(steps, func(step float64) bool { return span/step <= mostTicks }); i >= 0 {
		step = steps[i]
	}
	midnight := 0.0
	if clock := p.patient.Clock(p.start); !clock.IsZero() {
		midnight = p.start - clock.Sub(time.Date(clock.Year(), clock.Month(), clock.Day(), 0, 0, 0, 0, clock.Location())).Seconds()
	}
	var rules pen
	foot := float64(c.Height - axisHeight)
	for t := midnight + step*math.Ceil((c.x.low-midnight)/step); t <= c.x.high; t += step {
		rules.segment(c.x.at(t), c.y.to, c.x.at(t), foot+10)
		c.write("middle", min(c.x.at(t), pageWidth-50), foot+40, tickLabel(p, t, step))
	}
	c.Paths = slices.Insert(c.Paths, 0, path{"rule", string(rules.data)})
}

func tickLabel(p *period, t, step float64) string {
	clock := p.patient.Clock(t)
	switch {
	case clock.IsZero() && step >= 24*3600:
		return fmt.Sprintf("%.0f d", t/(24*3600))
	case clock.IsZero() && step >= 3600:
		return fmt.Sprintf("%.0f h", t/3600)
	case clock.IsZero():
		return p.clock(figure(t))
	case step < 60:
		return clock.Format("15:04:05")
	case clock.Hour() == 0 && clock.Minute() == 0:
		return clock.Format("2 Jan")
	}
	return clock.Format("15:04")
}

// stretches calls each for every run of cells that hold values, with gaps of up to bridge seconds in it.
func (s *series) stretches(bridge float64, each func(cells []int)) {
	var run []int
	for i, c := range s.cells {
		if c.count == 0 {
			continue
		}
		if len(run) > 0 && float64(i-run[len(run)-1]-1)*s.width() > bridge {
			each(run)
			run = run[:0]
		}
		run = append(run, i)
	}
	if len(run) > 0 {
		each(run)
	}
}

func (c *chart) middle(s *series, i int) float64 { return c.x.at(s.start(i) + s.width()/2) }

// curve draws a line through a value of each cell.
func (c *chart) curve(class string, s *series, bridge float64, value func(cell) float64) {
	var p pen
	s.stretches(bridge, func(cells []int) {
		p.move(c.middle(s, cells[0]), c.y.at(value(s.cells[cells[0]])))
		for _, i := range cells {
			p.line(c.middle(s, i), c.y.at(value(s.cells[i])))
		}
	})
	c.draw("curve "+class, &p)
}

// band fills between the lowest and the highest value of each cell.
func (c *chart) band(s *series, bridge float64) {
	var p pen
	s.stretches(bridge, func(cells []int) {
		p.move(c.middle(s, cells[0]), c.y.at(float64(s.cells[cells[0]].low)))
		for _, i := range cells {
			p.line(c.middle(s, i), c.y.at(float64(s.cells[i].high)))
		}
		for _, i := range slices.Backward(cells) {
			p.line(c.middle(s, i), c.y.at(float64(s.cells[i].low)))
		}
	})
	c.draw("band", &p)
}

// shade fills the cells that hold anything, between two heights.
func (c *chart) shade(class string, s *series, top, bottom float64) {
	if s == nil {
		return
	}
	const leastWidth = 4
	var p pen
	s.stretches(0, func(cells []int) {
		left := c.x.at(s.start(cells[0]))
		p.box(left, top, max(c.x.at(s.start(cells[len(cells)-1]+1)), left+leastWidth), bottom)
	})
	c.draw(class, &p)
}

// extent widens two limits to hold a value of every cell.
func (s *series) extent(low, high float64, value func(cell) float64) (float64, float64) {
	for _, c := range s.cells {
		if c.count > 0 {
			low, high = min(low, value(c)), max(high, value(c))
		}
	}
	return low, high
}
