package filter

import (
	"errors"
	"math"

	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/pipeline"
)

type bandpassSettings struct {
	Band  band   `yaml:",inline"`
	Order int    `yaml:"order" default:"2" min:"1" max:"10" help:"The order at each edge."`
	Phase string `yaml:"phase" default:"zero" oneof:"zero causal" help:"zero filters forwards and backwards: waves keep their shape, and the output comes about 2 s divided by low later (4 s at 0.5Hz). causal comes at once, but a high-pass then shifts the ST segment."`
}

func (s *bandpassSettings) Check() error {
	if !s.Band.given() {
		return errors.New("give low, high or both")
	}
	return s.Band.ordered()
}

func bandpass() pipeline.Component {
	return define("bandpass", "A Butterworth band-pass, or with one edge a high-pass or low-pass.",
		func(s *bandpassSettings, rate float64) (dsp.Filter, error) {
			if err := s.Band.fits(rate); err != nil {
				return nil, err
			}
			low, high := float64(s.Band.Low), float64(s.Band.High)
			switch {
			case low == 0:
				return recursive(dsp.LowPass(s.Order, high, rate), s.Phase, "high", min(qrsHz, high/2), rate)
			case high == 0:
				return recursive(dsp.HighPass(s.Order, low, rate), s.Phase, "low", min(max(qrsHz, 2*low), (low+rate/2)/2), rate)
			}
			passedHz := qrsHz
			if qrsHz <= low || qrsHz >= high {
				passedHz = math.Sqrt(low * high)
			}
			return recursive(dsp.BandPass(s.Order, low, high, rate), s.Phase, "low", passedHz, rate)
		})
}

// qrsHz is where a QRS complex has most of its power, and so the frequency whose delay matters.
const qrsHz = 10.0

// recursive applies sections in the given phase. A causal filter's delay depends
// on the frequency, and that at passedHz is removed. key is blamed if they ring too long.
func recursive(s dsp.Sections, phase, key string, passedHz, rate float64) (dsp.Filter, error) {
	const forgotten = 1e-3 // of a millivolt, that leaves a microvolt
	memory := s.Memory(forgotten)
	if !(memory <= longestLookAheadSeconds*rate) {
		return nil, pipeline.Invalid(key, "with this value the filter would take more than %d s to settle", longestLookAheadSeconds)
	}
	if phase == "zero" {
		return dsp.NewZeroPhase(s, int(math.Ceil(memory))), nil
	}
	advance := 0
	if delay := s.Delay(passedHz, rate) * rate; delay > 0 {
		advance = int(math.Round(min(delay, memory)))
	}
	return dsp.NewCausal(s, advance), nil
}
