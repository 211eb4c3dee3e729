package report

import (
	"maps"
	"math"
	"slices"
)

// newSquareChart fills half the page's width.
func newSquareChart(title string, x, y scale, xStep float64) *chart {
	const side, top = 560, 20
	x.from, x.to, y.from, y.to = leftMargin, leftMargin+side, top+side, top
	c := &chart{drawing{Title: title, Width: halfWidth, Height: top + side + axisHeight}, x, y}
	var rules pen
	for v := x.low; v <= x.high; v += xStep {
		rules.segment(x.at(v), y.to, x.at(v), y.from+10)
		c.write("middle", x.at(v), y.from+40, whole(figure(v)))
	}
	c.draw("rule", &rules)
	return c
}

const stepMillis = 500

// scatterStyles are the colours of the classes of a scatter.
var scatterStyles = [...]string{normal: "first", supraventricular: "S", ventricular: "V"}

func drawScatter(s *scatter) drawing {
	millis := scale{high: 1e3 * scatterSeconds}
	c := newSquareChart("Poincaré plot", millis, millis, stepMillis)
	c.ruleAcross(stepMillis)
	c.draw("rule", new(pen).segment(c.x.from, c.y.from, c.x.to, c.y.to))
	c.Key = []entry{{"first", "normal"}, {"S", "with S"}, {"V", "with V or F"}}
	c.Note = "Each RR interval (up) against the one before it (across), in ms."
	if s.beyond > 0 {
		c.Note += " Off the plot: " + several(s.beyond, "pair") + "."
	}
	// Layers of rising density lie on each other. A day has too many pairs for single ones to be dark.
	style, layers := "dots few ", []uint8{1, 2, 4, 8}
	if s.pairs > 10_000 {
		style, layers = "dots ", []uint8{1, 3, 12, 60}
	}
	centre := func(i int) float64 { return 1e3 * scatterCellSeconds * (float64(i) + 0.5) }
	for class := range s.counts {
		for _, least := range layers {
			var dots pen
			for later := range scatterCells {
				counts, y := &s.counts[class][later], c.y.at(centre(later))
				for i := 0; i < scatterCells; i++ {
					first := i
					for i < scatterCells && counts[i] >= least {
						i++
					}
					if i > first {
						dots.segment(c.x.at(centre(first)), y, c.x.at(centre(i-1)), y)
					}
				}
			}
			c.draw(style+scatterStyles[class], &dots)
		}
	}
	return c.drawing
}

// drawIntervals draws their histogram. Its scale is logarithmic, or ectopic beats would not show.
func drawIntervals(s *scatter) drawing {
	const joined, floor = 2, 0.5 // cells to a bar, and the count at the foot
	var bars [len(s.intervals)][scatterCells / joined]float64
	most := 10.0
	for class, counts := range s.intervals {
		for i, count := range counts {
			bars[class][i/joined] += float64(count)
			most = max(most, bars[class][i/joined])
		}
	}
	c := newSquareChart("RR intervals", scale{high: 1e3 * scatterSeconds}, scale{low: math.Log10(floor), high: math.Ceil(math.Log10(most))}, stepMillis)
	c.Key = []entry{{"first", "normal"}, {"S", "S"}, {"V", "V or F"}}
	c.Note = "Beats, by the interval before them in ms."
	var rules pen
	for power := 0.0; power <= c.y.high; power++ {
		rules.segment(c.x.from, c.y.at(power), c.x.to, c.y.at(power))
		c.write("end", c.x.from-14, c.y.at(power)+9, whole(figure(math.Pow(10, power))))
	}
	c.draw("rule", &rules)
	for class, counts := range bars {
		var p pen
		for i, count := range counts {
			if millis := 1e3 * scatterCellSeconds * joined; count > 0 {
				p.box(c.x.at(float64(i)*millis), c.y.at(math.Log10(count)), c.x.at(float64(i+1)*millis), c.y.from)
			}
		}
		c.draw("bars "+scatterStyles[class], &p)
	}
	return c.drawing
}

// drawSpectrum reports false if there is none.
func drawSpectrum(a *atrialFigures) (drawing, bool) {
	hertz := slices.Sorted(maps.Keys(a.power))
	if len(hertz) < 2 {
		return drawing{}, false
	}
	peak := slices.Max(slices.Collect(maps.Values(a.power)))
	low, high := math.Floor(hertz[0]), math.Ceil(hertz[len(hertz)-1])
	if !(peak > 0) {
		return drawing{}, false
	}
	c := newSquareChart("f-wave spectrum", scale{low: low, high: high}, scale{high: 100}, math.Ceil((high-low)/12))
	c.ruleAcross(25)
	c.Note = "Atrial activity in AF, with the ventricles taken out: % of the peak power, by Hz."
	var area, edge pen
	area.move(c.x.at(hertz[0]), c.y.from)
	edge.move(c.x.at(hertz[0]), c.y.at(100*a.power[hertz[0]]/peak))
	for _, f := range hertz {
		area.line(c.x.at(f), c.y.at(100*a.power[f]/peak))
		edge.line(c.x.at(f), c.y.at(100*a.power[f]/peak))
	}
	area.line(c.x.at(hertz[len(hertz)-1]), c.y.from)
	c.draw("area af", &area)
	c.draw("curve af", &edge)
	return c.drawing, true
}
