package compare

import (
	_ "embed"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/internal/view"
)

const stripSeconds = 6.0

//go:embed page.html
var pageTemplate string

// A Row is a line of the summary: a value for each recording, or one for both in Device.
type Row struct{ Measure, Device, Reference string }

// Rows returns the figures as people read them.
func (r *Result) Rows() (rows []Row) {
	each := func(measure string, value func(Side) string) {
		rows = append(rows, Row{measure, value(r.Device), value(r.Reference)})
	}
	both := func(measure, format string, values ...any) {
		rows = append(rows, Row{Measure: measure, Device: fmt.Sprintf(format, values...)})
	}
	each("Recording", func(s Side) string { return s.Name })
	each("Lead", func(s Side) string { return fmt.Sprintf("%s at %g Hz, %.1f s", s.Lead, s.Rate, s.Seconds) })
	each("Beats compared", func(s Side) string { return fmt.Sprint(s.Beats) })
	if r.Device.Spectrum != nil && r.Reference.Spectrum != nil {
		each("20, 50, 80 % of power below", func(s Side) string {
			return fmt.Sprintf("%.1f, %.1f, %.1f Hz", s.Spectrum.F20, s.Spectrum.F50, s.Spectrum.F80)
		})
		each("SNR (0.67 to 40 Hz)", func(s Side) string { return fmt.Sprintf("%.1f dB", s.Spectrum.SNR) })
	}
	if a := r.Alignment; a != nil {
		both("Alignment", "device starts at %.3f s of the reference, drift %+d ppm", a.Offset, int(math.Round(a.Drift)))
		both("Overlap", "%.1f s, %d beats paired", a.Overlap, a.Paired)
	}
	agreement := func(measure, unit string, a *Agreement) {
		if a != nil {
			both(measure, "bias %+.2f %s, 95 %% limits %+.2f to %+.2f (%d pairs)", a.Bias, unit, a.Lower, a.Upper, a.Pairs)
		}
	}
	agreement("Heart rate", "bpm", r.HeartRate)
	agreement("RR interval", "ms", r.RR)
	if b := r.Beat; b != nil {
		both("Median beat", "correlation %.3f, gain %.3f", b.Correlation, b.Gain)
		both("Beat difference", "mean %+.1f %%, SD %.1f %%, greatest %.1f %% of the peak", 100*b.Mean, 100*b.SD, 100*b.Max)
	}
	return rows
}

// WriteHTML writes the comparison as one page that loads nothing.
func (r *Result) WriteHTML(w io.Writer) error {
	page, err := view.NewPage().Parse(pageTemplate)
	if err != nil {
		return err
	}
	return page.Execute(w, struct {
		*Result
		Charts []view.Drawing
	}{r, r.charts()})
}

func (r *Result) charts() []view.Drawing {
	title := "The middle of the overlap"
	if r.Alignment == nil {
		title = "The middle of each recording (not aligned)"
	}
	charts := []view.Drawing{view.Plot(title, "seconds", "mV", view.WidePlot, r.Reference.trace("reference"), r.Device.trace("device"))}
	if r.HeartRate != nil {
		charts = append(charts, r.HeartRate.chart("Heart rate: bias and 95 % limits", "bpm"))
	}
	if r.RR != nil {
		charts = append(charts, r.RR.chart("RR interval: bias and 95 % limits", "ms"))
	}
	if d, ref := r.Device.Spectrum, r.Reference.Spectrum; d != nil && ref != nil {
		charts = append(charts,
			view.Plot("Power spectrum", "Hz", "dB of 1 mV²/Hz", view.NarrowPlot, ref.decibels("reference"), d.decibels("device")),
			view.Plot("Cumulative power", "Hz", "share", view.NarrowPlot, ref.shares("reference"), d.shares("device")))
	}
	if b := r.Beat; b != nil {
		charts = append(charts,
			view.Plot("Median beats", "ms", "share of the peak", view.NarrowPlot,
				view.Evenly("reference", -beatBefore, 1, b.reference), view.Evenly("device", -beatBefore, 1, b.device)),
			view.Plot("Median beats: device minus reference", "ms", "share of the peak", view.NarrowPlot,
				view.Evenly("neutral", -beatBefore, 1, b.difference)))
	}
	return charts
}

func (s Side) trace(class string) view.Series {
	level := float32(0)
	if samples := slices.DeleteFunc(slices.Clone(s.strip), dsp.IsGap); len(samples) > 0 {
		level = dsp.Median(samples)
	}
	y := make([]float64, len(s.strip))
	for i, v := range s.strip {
		y[i] = float64(v - level)
	}
	return view.Evenly(class, 0, 1/s.Rate, y)
}

func (a *Agreement) chart(title, unit string) view.Drawing {
	level := func(class string, y float64) view.Series {
		return view.Series{Class: class, X: []float64{slices.Min(a.means), slices.Max(a.means)}, Y: []float64{y, y}}
	}
	return view.Plot(title, "mean of the two, "+unit, "device minus reference, "+unit, view.NarrowPlot,
		view.Series{Class: "dots", X: a.means, Y: a.differences, Dots: true},
		level("neutral", a.Bias), level("limit", a.Lower), level("limit", a.Upper))
}

func (s *Spectrum) upTo(hz float64) int { return min(int(hz/s.binHz)+1, len(s.density)) }

func (s *Spectrum) decibels(class string) view.Series {
	const highestHz = 130 // shows the second harmonic of the mains
	y := make([]float64, s.upTo(highestHz))
	for k := range y {
		y[k] = 10 * math.Log10(s.density[k])
	}
	return view.Evenly(class, 0, s.binHz, y)
}

func (s *Spectrum) shares(class string) view.Series {
	return view.Evenly(class, s.binHz/2, s.binHz, s.cumulative[:s.upTo(bandHighHz)])
}
