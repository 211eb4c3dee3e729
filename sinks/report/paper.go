package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/internal/view"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// Lengths on paper are in units of 0.05 mm: 2 ms, or 5 µV.
const (
	mm          = 20.0
	paperSpeed  = 25 * mm // a second
	paperGain   = 10 * mm // a millivolt
	largeSquare = 5 * mm

	pulseWidth  = 10 * mm // before the signal
	labelHeight = 10 * mm // above it
	leastRow    = 15 * mm
	tallestRow  = 60 * mm
	paperWidth  = pulseWidth + stripSeconds*paperSpeed
	paperHeight = labelHeight + mostLeads*tallestRow
)

// grid returns the lines of ECG paper that are so far apart.
func grid(spacing float64) string {
	var p view.Pen
	for x := 0.0; x <= paperWidth; x += spacing {
		p.Segment(x, 0, x, paperHeight)
	}
	for y := 0.0; y <= paperHeight; y += spacing {
		p.Segment(0, y, paperWidth, y)
	}
	return p.String()
}

// A row is a lead's place on paper. Its values are in the signal's unit.
type row struct{ baseline, above, below float64 }

func measureRow(trace []float32) row {
	valid := slices.DeleteFunc(slices.Clone(trace), func(v float32) bool { return !figure(v).measured() })
	if len(valid) == 0 {
		return row{}
	}
	low, high := dsp.MinMax(valid)
	baseline := float64(dsp.Median(valid))
	return row{baseline, float64(high) - baseline, baseline - float64(low)}
}

// layTraces draws leads one below the other, from a corner on, with room for
// the other sets of traces too. It returns the gain, which is halved for a
// signal that would not fit, as on a recorder.
func layTraces(d *view.Drawing, t *signalBuffer, traces [][]float32, left, top float64, others ...[][]float32) (gain float64) {
	const margin, uncalibratedHeight, leastGain = 4 * mm, 20 * mm, paperGain / 4
	calibrated, pulse := t.source.Unit != "", t.source.Unit != "" && left > 0
	rows, swing := make([]row, len(traces)), 0.0
	for i, trace := range traces {
		if rows[i] = measureRow(trace); pulse {
			rows[i].above, rows[i].below = max(rows[i].above, 1), max(rows[i].below, 0.2) // for the pulse and the name
		}
		for _, other := range others {
			r := measureRow(other[i])
			rows[i].above, rows[i].below = max(rows[i].above, r.above), max(rows[i].below, r.below)
		}
		swing = max(swing, rows[i].above+rows[i].below)
	}
	for gain = paperGain; swing*gain+margin > tallestRow && gain > leastGain; {
		gain /= 2
	}
	if !calibrated && swing > 0 {
		gain = uncalibratedHeight / swing
	}
	var pen view.Pen
	for i, r := range rows {
		height := min(max(largeSquare*math.Ceil(((r.above+r.below)*gain+margin)/largeSquare), leastRow), tallestRow)
		// On a line of the grid, so that the pulse can be read off.
		zero := top + mm*math.Round(min(max((height+(r.above-r.below)*gain)/2, margin), height-margin/2)/mm)
		if pulse {
			pen.Segment(mm, zero, 2.5*mm, zero)
			pen.Line(2.5*mm, zero-gain)
			pen.Line(7.5*mm, zero-gain)
			pen.Line(7.5*mm, zero)
			pen.Line(9*mm, zero)
		}
		if left > 0 {
			d.Write("lead", mm, zero+3.2*mm, t.leads[i])
		}
		drawTrace(&pen, traces[i], left, paperSpeed/t.rate(), func(v float32) float64 {
			return min(max(zero-(float64(v)-r.baseline)*gain, top), top+height)
		})
		top += height
	}
	d.Draw("trace", &pen)
	d.Height = int(top)
	return gain
}

// drawTrace draws samples, and leaves out those that lie within a unit of the line
// through their neighbours (Bristol's swinging door). Gaps stay gaps.
func drawTrace(p *view.Pen, samples []float32, left, step float64, place func(float32) float64) {
	const tolerance = 1
	anchor := -1
	var low, high float64 // the slopes from the anchor that pass every sample since
	x := func(i int) float64 { return left + float64(i)*step }
	for i := 0; i <= len(samples); i++ {
		if i == len(samples) || dsp.IsGap(samples[i]) {
			if anchor >= 0 {
				p.Line(x(i-1), place(samples[i-1]))
			}
			anchor = -1
			continue
		}
		y := place(samples[i])
		if anchor < 0 {
			p.Move(x(i), y)
			anchor, low, high = i, math.Inf(-1), math.Inf(1)
			continue
		}
		if slope := (y - place(samples[anchor])) / float64(i-anchor); slope < low || slope > high {
			p.Line(x(i-1), place(samples[i-1]))
			anchor, low, high = i-1, math.Inf(-1), math.Inf(1)
		}
		rise, run := y-place(samples[anchor]), float64(i-anchor)
		low, high = max(low, (rise-tolerance)/run), min(high, (rise+tolerance)/run)
	}
}

// drawStrip lays a strip on paper, and marks the part of it that is the subject.
func drawStrip(t *signalBuffer, s *strip, subject ecg.Episode, title string) view.Drawing {
	d := view.Drawing{Title: title, Paper: true, Width: paperWidth, Height: labelHeight + largeSquare}
	x := func(t float64) float64 { return pulseWidth + min(max(t-s.start, 0), stripSeconds)*paperSpeed }
	var ticks view.Pen
	for i, beat := range s.beats {
		label := string(labels[classOf(beat.Label)])
		d.Write("beat "+label, x(beat.T), 5.2*mm, label)
		if i > 0 && beat.RR > 0 {
			d.Write("rr", x(beat.T-beat.RR/2), 8.6*mm, fmt.Sprintf("%.0f", 1e3*beat.RR))
		}
		ticks.Segment(x(beat.T), 6.2*mm, x(beat.T), 9*mm)
	}
	const beyond = 2 * mm
	d.Draw("subject", new(view.Pen).Box(max(x(subject.Start)-beyond, pulseWidth), 0, x(subject.End)+beyond, 1.2*mm))
	d.Draw("tick", &ticks)
	switch {
	case t == nil:
		d.Note = "25 mm/s · beats only, no signal"
	case t.source.Unit == "":
		layTraces(&d, t, s.traces, pulseWidth, labelHeight)
		d.Note = "25 mm/s · raw counts, no mV calibration"
	default:
		d.Note = fmt.Sprintf("25 mm/s · %g mm/mV", layTraces(&d, t, s.traces, pulseWidth, labelHeight)/mm)
	}
	return d
}

// drawTemplates draws all to one gain and with their baselines level.
func drawTemplates(t *signalBuffer, templates [][][]float32) (drawings []view.Drawing, gain float64) {
	for _, traces := range templates {
		d := view.Drawing{Paper: true, Width: templateSeconds * paperSpeed}
		gain = layTraces(&d, t, traces, 0, 0, templates...)
		drawings = append(drawings, d)
	}
	return drawings, gain
}
