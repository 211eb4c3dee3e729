package filter

import (
	"cmp"
	"errors"

	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/pipeline"
)

type firSettings struct {
	Band   band             `yaml:",inline"`
	Length pipeline.Seconds `yaml:"length" min:"0s" max:"60s" help:"The span of the taps: longer is sharper, and half of it is the look-ahead. Left out, it is 3.3 s divided by the lowest edge in hertz."`
	Taps   []float64        `yaml:"taps" min:"-1e6" max:"1e6" help:"Your own coefficients, in place of low, high and length. They are taken to be for the signal's rate, and to have their delay at the middle one."`
}

func (s *firSettings) Check() error {
	switch {
	case len(s.Taps) > 0 && (s.Band.given() || s.Length > 0):
		return pipeline.Invalid("taps", "cannot be given together with low, high or length")
	case len(s.Taps) == 0 && !s.Band.given():
		return errors.New("give low, high or both, or else taps")
	}
	return s.Band.ordered()
}

func fir() pipeline.Component {
	return define("fir", "A finite impulse response filter: designed with a Hamming window, or of your own taps.",
		func(s *firSettings, rate float64) (dsp.Filter, error) {
			taps, err := s.design(rate)
			if err != nil {
				return nil, err
			}
			return dsp.NewFIR(taps), nil
		})
}

func (s *firSettings) design(rate float64) ([]float32, error) {
	if len(s.Taps) > 0 {
		taps := make([]float32, len(s.Taps))
		for i, v := range s.Taps {
			taps[i] = float32(v)
		}
		return taps, nil
	}
	if err := s.Band.fits(rate); err != nil {
		return nil, err
	}
	const hammingTransition = 3.3 // its width in hertz, times the length in seconds
	lowest := cmp.Or(s.Band.Low, s.Band.High)
	length := cmp.Or(s.Length, pipeline.Seconds(hammingTransition/lowest))
	if length > 2*longestLookAheadSeconds {
		return nil, pipeline.Invalid("length", "must be given for an edge as low as %g Hz", lowest)
	}
	half := halfWidth(length, rate)
	if half == 0 {
		return nil, pipeline.Invalid("length", "%g s is under three taps at %g Hz", length, rate)
	}
	return dsp.BandPassTaps(2*half+1, float64(s.Band.Low), cmp.Or(float64(s.Band.High), rate/2), rate), nil
}

type averageSettings struct {
	Window pipeline.Seconds `yaml:"window" default:"20ms" min:"1ms" max:"60s" help:"The span that is averaged. One period of the mains also cancels its hum."`
}

func movingAverage() pipeline.Component {
	return define("moving_average", "Smooths with the mean of a centred window.",
		func(s *averageSettings, rate float64) (dsp.Filter, error) {
			return dsp.NewFIR(dsp.AverageTaps(max(float64(s.Window)*rate, 1))), nil
		})
}
