package report

import (
	"fmt"
	"slices"
)

// lanes lists the rows of episodes below the rate trend.
func lanes(p *period) []kind {
	all := slices.DeleteFunc(byUrgency(p.allKinds()), func(k kind) bool { return k.NoLane })
	return append(all, kind{Name: unreadableKind, Lane: "Unreadable", Color: "lost"})
}

func drawRateTrend(p *period) drawing {
	const height, laneHeight, barsHeight, bridgeSeconds = 360, 34, 76, 4
	pictures := p.pictures
	low, high := 50.0, 100.0
	if r := p.total.rates; r.fastest.value > 0 {
		low, high = min(low, r.slowest.value), max(high, r.fastest.value)
	}
	c := newTimeChart(p, "Heart rate, bpm", height, low, min(high, 350))
	c.Key = []entry{{"first", "mean"}, {"band", "minimum to maximum"}, {"veil", "unreadable"}}
	c.shade("veil", pictures.marks[unreadableKind].mostlyCovered(), c.y.to, c.y.from)
	c.band(&pictures.rates, bridgeSeconds)
	c.curve("first", &pictures.rates, bridgeSeconds, cell.mean)

	top := c.y.from + 16
	for _, lane := range lanes(p) {
		if marks := pictures.marks[lane.Name]; marks != nil {
			c.write("end", c.x.from-14, top+22, lane.Lane)
			c.draw("lane", new(pen).box(c.x.from, top, c.x.to, top+laneHeight-10))
			c.shade(lane.Color, marks, top, top+laneHeight-10)
			top += laneHeight
		}
	}
	for _, class := range []int{ventricular, supraventricular} {
		if marks := pictures.marks[map[int]string{ventricular: vBeatKind, supraventricular: sBeatKind}[class]]; marks != nil {
			c.bars(p, marks, string(labels[class]), top, top+barsHeight-12)
			top += barsHeight
		}
	}
	c.Height = int(top) + axisHeight - 10
	c.ruleTime(p)
	return c.drawing
}

// bars draws how many beats of a class came when.
func (c *chart) bars(p *period, marks *series, label string, top, bottom float64) {
	const mostBars = 240
	s := series{marks.origin, marks.doublings, slices.Clone(marks.cells)}
	for (p.end-p.start)/s.width() > mostBars {
		s.coarsen()
	}
	_, most := s.extent(0, 1, func(c cell) float64 { return float64(c.count) })
	var bars pen
	for i, cell := range s.cells {
		if cell.count > 0 {
			bars.box(c.x.at(s.start(i)), bottom-max(4, (bottom-top)*float64(cell.count)/most), c.x.at(s.start(i+1))-1, bottom)
		}
	}
	c.draw("lane", new(pen).box(c.x.from, top, c.x.to, bottom))
	c.draw(label, &bars)
	c.write("end", c.x.from-14, top+28, label+" beats")
	tallest := fmt.Sprintf("%.0f in %.0f s", most, s.width())
	if s.width() > 60 {
		tallest = fmt.Sprintf("%.0f / h", 3600*most/s.width())
	}
	c.write("end faint", c.x.from-14, top+58, tallest)
}

// drawWaveTrend draws a value on up to three leads, and reports false if none has enough of it.
func drawWaveTrend(p *period, title string, low, high float64, leads []*leadFigures, of func(*leadFigures) *series) (drawing, bool) {
	const height, bridgeSeconds = 170, 180
	leads = slices.DeleteFunc(slices.Clone(leads), func(l *leadFigures) bool { return l == nil || !of(l).makesALine() })
	var names []string
	for _, lead := range leads {
		names = append(names, lead.name)
	}
	chosen := chooseLeads(names)
	for _, i := range chosen {
		low, high = of(leads[i]).extent(low, high, cell.mean)
	}
	c := newTimeChart(p, title, height, low, high)
	c.shade("veil", p.pictures.marks[unreadableKind].mostlyCovered(), c.y.to, c.y.from)
	for place, i := range chosen {
		class := [mostLeads]string{"first", "second", "third"}[place]
		c.curve(class, of(leads[i]), bridgeSeconds, cell.mean)
		c.Key = append(c.Key, entry{class, names[i]})
	}
	c.ruleTime(p)
	return c.drawing, len(chosen) > 0
}
