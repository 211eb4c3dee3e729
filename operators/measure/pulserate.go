package measure

import (
	"math"
	"slices"

	"github.com/ecgflow/ecgflow/internal/detect/pulse"
	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

type pulseRateSettings struct {
	Window pipeline.Seconds `yaml:"window" default:"10s" min:"5s" max:"60s" help:"The span that a rate is the mean of."`
	Every  pipeline.Seconds `yaml:"every" default:"5s" min:"1s" max:"1h" help:"How often a rate is given."`
}

func pulseRate() pipeline.Component {
	spec := pipeline.Spec{
		Type: "pulse_rate",
		Help: "Measures pulse_rate from the first channel of a photoplethysmogram. " +
			"A window with a gap, or with pulses that are unlike each other or very uneven, gives no figure.",
		Needs: ecg.Pulse, Makes: ecg.Measurements,
	}
	return pipeline.DefineOperator(spec, func(s *pulseRateSettings, env *pipeline.Env) (pipeline.Operator, error) {
		format := env.Format(ecg.Pulse)
		finder, err := pulse.New(format.Rate, false)
		if err != nil {
			return nil, err
		}
		return &pulseMeter{
			env: env, finder: finder, seconds: float64(s.Window),
			windows: pipeline.NewWindows(env, format, float64(s.Window), float64(s.Every)),
		}, nil
	})
}

type pulseMeter struct {
	pipeline.Base
	env       *pipeline.Env
	finder    *pulse.Finder
	windows   *pipeline.Windows
	seconds   float64 // of a window
	intervals []pulseInterval
}

// A pulseInterval lies between two consecutive pulses.
type pulseInterval struct {
	start, seconds float64
	known          int64 // the sample that decided it
}

func (o *pulseMeter) Block(block *ecg.Block) {
	o.intervals = slices.DeleteFunc(o.intervals, func(in pulseInterval) bool { return in.start < block.Time(0)-o.seconds-1 })
	for i, v := range block.Columns[0] {
		index := block.Start + int64(i)
		for _, e := range o.finder.Add(index, v) {
			if e.Consecutive {
				o.intervals = append(o.intervals, pulseInterval{e.T - e.Span, e.Span, index})
			}
		}
	}
	o.windows.Add(block, o.measure)
}

func (o *pulseMeter) measure(window *ecg.Block) {
	// The intervals must fill a share of the window. If they are very uneven, beats that made no pulse lie in them.
	const leastShare, widestVariation = 0.3, 0.2
	if dsp.FirstGap(window.Columns[0]) < window.Len() {
		return
	}
	var count, sum, squares float64
	for _, in := range o.intervals {
		if in.start >= window.Time(0) && in.known < window.End() {
			count, sum, squares = count+1, sum+in.seconds, squares+in.seconds*in.seconds
		}
	}
	span := float64(window.Len()) / window.Format.Rate
	variation := math.Sqrt(max(0, count*squares/(sum*sum)-1)) // standard deviation over mean
	if count >= 2 && sum >= leastShare*span && variation < widestVariation {
		o.env.Emit(ecg.Measurement{
			Name: "pulse_rate", T: window.Time(window.Len()), Span: span,
			Value: 60 * count / sum, Unit: "bpm", Lead: window.Format.Leads[0],
		})
	}
}
