package measure

import (
	"fmt"
	"math"
	"slices"

	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

const (
	pulseHz                 = 100 // the rate at which pulses are found
	pulseLowHz, pulseHighHz = 0.5, 8
)

type pulseSettings struct {
	Window pipeline.Seconds `yaml:"window" default:"10s" min:"5s" max:"60s" help:"The span that a rate is the mean of."`
	Every  pipeline.Seconds `yaml:"every" default:"5s" min:"1s" max:"1h" help:"How often a rate is given."`

	resamplers *dsp.Resamplers
}

func (s *pulseSettings) Check() error {
	s.resamplers = &dsp.Resamplers{To: pulseHz}
	return nil
}

// pulseRate finds systolic peaks by the two moving averages of Elgendi and others
// (PLoS ONE 8, 2013), and judges a window by the rules of Orphanidou and others
// (IEEE JBHI 19, 2015).
//
// Departures: the wave is turned over if it falls faster than it rises, as raw
// light readings do; a long interval is searched for a weak pulse; and the rates allowed are 30 to 240 a minute, not 40 to 180.
func pulseRate() pipeline.Component {
	spec := pipeline.Spec{
		Type: "pulse_rate",
		Help: "Measures pulse_rate from the first channel of a photoplethysmogram. " +
			"A window with a gap, or with pulses that are unlike each other or very uneven, gives no figure.",
		Needs: ecg.Pulse, Makes: ecg.Measurements,
	}
	return pipeline.DefineOperator(spec, func(s *pulseSettings, env *pipeline.Env) (pipeline.Operator, error) {
		format := env.Format(ecg.Pulse)
		if format.Rate < 2*pulseHighHz {
			return nil, fmt.Errorf("it needs a pulse wave of at least %d Hz, and is given %g Hz", 2*pulseHighHz, format.Rate)
		}
		resampler, err := s.resamplers.New(format.Rate)
		if err != nil {
			return nil, err
		}
		return &pulseMeter{
			env: env, resampler: resampler,
			windows:  pipeline.NewWindows(env, format, float64(s.Window), float64(s.Every)),
			band:     dsp.NewZeroPhase(dsp.BandPass(2, pulseLowHz, pulseHighHz, pulseHz), int(s.Window*pulseHz)),
			overPeak: dsp.NewFIR(dsp.AverageTaps(peakSeconds * pulseHz)),
			overBeat: dsp.NewFIR(dsp.AverageTaps(beatSeconds * pulseHz)),
		}, nil
	})
}

// The usual widths of a systolic peak and of a whole pulse.
const peakSeconds, beatSeconds = 0.111, 0.667

type pulseMeter struct {
	pipeline.Base
	env                      *pipeline.Env
	windows                  *pipeline.Windows
	resampler                *dsp.Resampler
	band, overPeak, overBeat dsp.Filter

	wave, work, short, long []float32
	peaks                   []int
}

func (o *pulseMeter) Block(block *ecg.Block) { o.windows.Add(block, o.measure) }

func (o *pulseMeter) measure(window *ecg.Block) {
	x := window.Columns[0]
	if lo, hi := dsp.MinMax(x); lo == hi || dsp.FirstGap(x) < len(x) {
		return
	}
	o.work = o.resampler.Flush(o.resampler.Process(o.work[:0], x))
	o.wave = o.band.Flush(o.band.Process(o.wave[:0], o.work))
	o.turnUpright()
	o.findPeaks()
	o.searchBack()
	if period, ok := o.period(); ok && o.alike(int(period)) {
		o.env.Emit(ecg.Measurement{
			Name: "pulse_rate", T: window.Time(len(x)), Span: float64(len(x)) / window.Format.Rate,
			Value: 60 * pulseHz / period, Unit: "bpm", Lead: window.Format.Leads[0],
		})
	}
}

func (o *pulseMeter) turnUpright() {
	skew := 0.0
	for i, v := range o.wave[1:] {
		step := float64(v - o.wave[i])
		skew += step * step * step
	}
	if skew < 0 {
		dsp.Scale(o.wave, o.wave, -1, 0)
	}
}

func (o *pulseMeter) findPeaks() {
	const offsetShare = 0.02
	o.work, o.peaks = o.work[:0], o.peaks[:0]
	for _, v := range o.wave {
		o.work = append(o.work, max(v, 0)*max(v, 0))
	}
	o.short = o.overPeak.Flush(o.overPeak.Process(o.short[:0], o.work))
	o.long = o.overBeat.Flush(o.overBeat.Process(o.long[:0], o.work))
	offset, start := offsetShare*dsp.Mean(o.work), 0
	for i, v := range o.short {
		if v > o.long[i]+offset {
			continue
		}
		if above := o.wave[start:i]; start > 0 && float64(len(above)) >= math.Floor(peakSeconds*pulseHz) {
			o.peaks = append(o.peaks, start+slices.Index(above, slices.Max(above)))
		}
		start = i + 1
	}
}

// searchBack adds a pulse that breathing pushed under the threshold. Where the
// wave does not rise, the heart did drop a beat, and nothing is added.
func (o *pulseMeter) searchBack() {
	const longShare, leastRiseShare = 1.6, 0.25
	if len(o.peaks) < 3 {
		return
	}
	o.work = o.work[:0]
	for i, peak := range o.peaks[1:] {
		o.work = append(o.work, float32(peak-o.peaks[i]))
	}
	usual := int(dsp.Median(o.work))
	rise := func(peak int) float32 { return o.wave[peak] - slices.Min(o.wave[max(peak-usual/2, 0):peak+1]) }
	for i := len(o.peaks) - 1; i > 0; i-- {
		before, after := o.peaks[i-1], o.peaks[i]
		if float64(after-before) < longShare*float64(usual) {
			continue
		}
		from := (before+after)/2 - usual/4
		middle := o.wave[from : from+usual/2+1]
		top := slices.Index(middle, slices.Max(middle))
		if top > 0 && top < len(middle)-1 && rise(from+top) >= leastRiseShare*min(rise(before), rise(after)) {
			o.peaks = slices.Insert(o.peaks, i, from+top)
		}
	}
}

// period returns the mean samples between peaks, and whether a heart could have made them.
func (o *pulseMeter) period() (float64, bool) {
	const slowestBPM, fastestBPM, longestSilence, widestRatio = 30, 240, 3 * pulseHz, 2.2
	n := len(o.peaks)
	if n < 3 {
		return 0, false
	}
	shortest, longest := math.MaxInt, 0
	for i, peak := range o.peaks[1:] {
		shortest, longest = min(shortest, peak-o.peaks[i]), max(longest, peak-o.peaks[i])
	}
	period := float64(o.peaks[n-1]-o.peaks[0]) / float64(n-1)
	bpm, silence := 60*pulseHz/period, max(longest, o.peaks[0], len(o.wave)-o.peaks[n-1])
	return period, bpm >= slowestBPM && bpm <= fastestBPM && silence <= longestSilence && float64(longest) < widestRatio*float64(shortest)
}

// alike reports whether the pulses correlate well with their mean.
func (o *pulseMeter) alike(width int) bool {
	const leastCorrelation = 0.86
	whole := slices.DeleteFunc(o.peaks, func(peak int) bool { return peak < width/2 || peak-width/2+width > len(o.wave) })
	template := dsp.Repeat(o.short[:0], 0, width)
	for _, peak := range whole {
		dsp.Axpy(template, 1, o.wave[peak-width/2:][:width])
	}
	dsp.Scale(template, template, 1, -dsp.Mean(template))
	sum := 0.0
	for _, peak := range whole {
		pulse := append(o.work[:0], o.wave[peak-width/2:][:width]...)
		dsp.Scale(pulse, pulse, 1, -dsp.Mean(pulse))
		sum += float64(dsp.Dot(pulse, template)) / math.Sqrt(float64(dsp.SumSquares(pulse))*float64(dsp.SumSquares(template)))
	}
	return len(whole) >= 2 && sum >= leastCorrelation*float64(len(whole))
}
