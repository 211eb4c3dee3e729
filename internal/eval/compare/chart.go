package compare

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/ecgflow/ecgflow/internal/view/axis"
)

// The frame of a chart, in SVG units.
const (
	chartHeight             = 270.0
	narrowChart, wideChart  = 480.0, 990.0
	frameLeft, frameTop     = 58.0, 10.0
	frameRight, frameBottom = 14.0, 42.0 // from the edges
)

// A series is a line, or dots. Its class names its style in the page.
type series struct {
	class string
	x, y  []float64
	dots  bool
}

// A chart is laid out, ready for the page's template.
type chart struct {
	Title, XLabel, YLabel                   string
	Width, Height, Left, Right, Top, Bottom float64
	XTicks, YTicks                          []tick
	Paths                                   []path
}

type tick struct {
	At    float64
	Label string
}

type path struct{ Class, Data string }

func (c chart) MiddleX() float64 { return (c.Left + c.Right) / 2 }
func (c chart) MiddleY() float64 { return (c.Top + c.Bottom) / 2 }

func newChart(title, xLabel, yLabel string, width float64, all ...series) chart {
	c := chart{
		Title: title, XLabel: xLabel, YLabel: yLabel, Width: width, Height: chartHeight,
		Left: frameLeft, Right: width - frameRight, Top: frameTop, Bottom: chartHeight - frameBottom,
	}
	var xs, ys []float64
	for _, s := range all {
		xs, ys = append(xs, s.x...), append(ys, s.y...)
	}
	var placeX, placeY func(float64) float64
	placeX, c.XTicks = fitAxis(xs, c.Left, c.Right, 0.015)
	placeY, c.YTicks = fitAxis(ys, c.Bottom, c.Top, 0.06)
	for _, s := range all {
		var data strings.Builder
		command, drawn := "M", map[string]bool{}
		for i, y := range s.y {
			point := fmt.Sprintf("%.1f %.1f", placeX(s.x[i]), placeY(y))
			switch {
			case !finite(y):
				command = "M"
			case !s.dots:
				data.WriteString(command + point)
				command = "L"
			case !drawn[point]: // a day of beats falls on few distinct points
				data.WriteString("M" + point + "h0")
				drawn[point] = true
			}
		}
		c.Paths = append(c.Paths, path{s.class, data.String()})
	}
	return c
}

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }

// fitAxis fits values between two positions, with a share of their range to spare, and picks round ticks.
func fitAxis(values []float64, from, to, spare float64) (place func(float64) float64, ticks []tick) {
	lo, hi := math.Inf(1), math.Inf(-1)
	for _, v := range values {
		if finite(v) {
			lo, hi = min(lo, v), max(hi, v)
		}
	}
	if lo > hi {
		lo, hi = 0, 0
	}
	margin := (hi - lo) * spare
	if size := max(math.Abs(lo), 1); hi-lo < 1e-6*size {
		margin = size
	}
	lo, hi = lo-margin, hi+margin
	place = func(v float64) float64 { return math.Round(10*(from+(to-from)*(v-lo)/(hi-lo))) / 10 }

	const mostTicks = 8
	step := axis.Step(hi-lo, mostTicks)
	decimals := max(0, int(math.Ceil(-math.Log10(step)-1e-9)))
	for k := int(math.Ceil(lo / step)); float64(k)*step <= hi; k++ {
		v := float64(k) * step
		ticks = append(ticks, tick{place(v), strconv.FormatFloat(v, 'f', decimals, 64)})
	}
	return place, ticks
}

func evenly(class string, start, step float64, y []float64) series {
	x := make([]float64, len(y))
	for i := range x {
		x[i] = start + step*float64(i)
	}
	return series{class: class, x: x, y: y}
}
