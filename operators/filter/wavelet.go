package filter

import (
	"math"

	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/pipeline"
)

type waveletSettings struct {
	Wavelet   string              `yaml:"wavelet" default:"sym12" oneof:"db2 db4 db6 sym12 quadratic_spline" help:"The wavelet. quadratic_spline is bior3.5."`
	Shrink    string              `yaml:"shrink" default:"hard" oneof:"hard soft none" help:"hard removes details under the threshold. soft also takes it from the rest, which lowers R peaks."`
	Levels    int                 `yaml:"levels" default:"3" min:"1" max:"10" help:"How many octaves are shrunk, from half the rate down. Each doubles the look-ahead."`
	Threshold pipeline.Millivolts `yaml:"threshold" min:"0mV" max:"1000V" help:"A fixed threshold. Left out, it is the universal threshold for the noise in the finest details of the last 4 s."`
	// Barberis (2023) keeps details 3 to 9 at 360 Hz, which is 0.35 to 45 Hz.
	Band band `yaml:",inline"`

	wavelet *dsp.Wavelet
}

func (s *waveletSettings) Check() error {
	if s.Shrink == "none" && !s.Band.given() {
		return pipeline.Invalid("shrink", "none leaves nothing to do without low or high")
	}
	s.wavelet, _ = dsp.WaveletNamed(s.Wavelet)
	return s.Band.ordered()
}

func wavelet() pipeline.Component {
	const help = "Denoises by shrinking wavelet details, by keeping a band of them, or both. " +
		"low and high move to the nearest octave of the rate."
	return define("wavelet", help, func(s *waveletSettings, rate float64) (dsp.Filter, error) {
		plan, err := s.plan(rate)
		if err != nil {
			return nil, err
		}
		return dsp.NewWaveletFilter(s.wavelet, plan), nil
	})
}

func (s *waveletSettings) plan(rate float64) (dsp.Denoising, error) {
	const noiseSeconds, mostLevels = 4, 14
	plan := dsp.Denoising{Soft: s.Shrink == "soft", Threshold: float32(s.Threshold), NoiseWindow: int(noiseSeconds * rate)}
	if s.Shrink != "none" {
		plan.ShrinkTo = s.Levels
	}
	// level returns the one whose details reach down to about hz.
	level := func(key string, hz pipeline.Hertz) (int, error) {
		if hz == 0 {
			return 0, nil
		}
		octaves := max(math.Round(math.Log2(rate/2/float64(hz))), 1)
		if octaves > mostLevels {
			return 0, pipeline.Invalid(key, "%g Hz is more than %d octaves below half the rate", hz, mostLevels)
		}
		return int(octaves), belowHalf(key, hz, rate)
	}
	var err error
	if plan.KeepTo, err = level("low", s.Band.Low); err != nil {
		return plan, err
	}
	if plan.DropFinest, err = level("high", s.Band.High); err != nil {
		return plan, err
	}
	if plan.KeepTo > 0 && plan.KeepTo <= plan.DropFinest {
		return plan, pipeline.Invalid("low", "no whole octave lies between %g and %g Hz at a rate of %g Hz", s.Band.Low, s.Band.High, rate)
	}
	return plan, nil
}
