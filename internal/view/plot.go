package view

import (
	"math"
	"strconv"
)

// The size and the frame of a plot, in units of a tenth of a pixel.
const (
	NarrowPlot, WidePlot = 4800, 9900

	plotHeight              = 2700
	frameLeft, frameTop     = 580, 100
	frameRight, frameBottom = 140, 420 // from the edges
)

// A Series is a line, which breaks where Y is not finite, or dots.
type Series struct {
	Class string
	X, Y  []float64
	Dots  bool
}

// Evenly returns a line whose values are step apart.
func Evenly(class string, start, step float64, y []float64) Series {
	x := make([]float64, len(y))
	for i := range x {
		x[i] = start + step*float64(i)
	}
	return Series{Class: class, X: x, Y: y}
}

// Plot draws series on labelled axes that fit them.
func Plot(title, xLabel, yLabel string, width int, all ...Series) Drawing {
	var xs, ys []float64
	for _, s := range all {
		xs, ys = append(xs, s.X...), append(ys, s.Y...)
	}
	c := Chart{
		Drawing: Drawing{Title: title, Width: width, Height: plotHeight},
		X:       fit(xs, frameLeft, float64(width-frameRight), 0.015),
		Y:       fit(ys, plotHeight-frameBottom, frameTop, 0.06),
		Font:    120,
	}
	c.RuleX(roundTicks(c.X))
	c.RuleY(roundTicks(c.Y))
	c.Write("middle", (c.X.From+c.X.To)/2, plotHeight-c.Font/2, xLabel)
	c.Texts = append(c.Texts, Text{Class: "middle", X: int(c.Font), Y: int(c.Y.From+c.Y.To) / 2, Text: yLabel, Upright: true})
	for _, s := range all {
		c.series(s)
	}
	return c.Drawing
}

func (c *Chart) series(s Series) {
	var pen Pen
	joined, drawn := false, map[[2]float64]bool{}
	for i := range s.Y {
		x, y := math.Round(c.X.At(s.X[i])), math.Round(c.Y.At(s.Y[i]))
		switch {
		case !finite(s.X[i]) || !finite(s.Y[i]):
			joined = false
		case s.Dots && drawn[[2]float64{x, y}]: // a day of beats falls on few distinct points
		case s.Dots:
			drawn[[2]float64{x, y}] = true
			pen.Segment(x, y, x, y)
		case joined:
			pen.Line(x, y)
		default:
			pen.Move(x, y)
			joined = true
		}
	}
	c.Draw(s.Class, &pen)
}

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }

// fit scales values between two positions, with a share of their range to spare.
func fit(values []float64, from, to, spare float64) Scale {
	low, high := math.Inf(1), math.Inf(-1)
	for _, v := range values {
		if finite(v) {
			low, high = min(low, v), max(high, v)
		}
	}
	if low > high {
		low, high = 0, 0
	}
	margin := (high - low) * spare
	if size := max(math.Abs(low), 1); high-low < 1e-6*size {
		margin = size
	}
	return Scale{low - margin, high + margin, from, to}
}

// roundTicks returns a step for a scale, and labels with as many decimals as it needs.
func roundTicks(s Scale) (step float64, label func(float64) string) {
	const mostTicks = 8
	step = Step(s.High-s.Low, mostTicks)
	decimals := max(0, int(math.Ceil(-math.Log10(step)-1e-9)))
	return step, func(v float64) string { return strconv.FormatFloat(v, 'f', decimals, 64) }
}
