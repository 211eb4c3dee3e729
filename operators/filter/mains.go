package filter

import (
	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/pipeline"
)

type mainsSettings struct {
	Frequency pipeline.Hertz `yaml:"frequency" required:"true" min:"1Hz" help:"The frequency of the mains: 50Hz or 60Hz."`
	Width     pipeline.Hertz `yaml:"width" default:"2Hz" min:"0.05Hz" help:"The width of a notch, where half the power passes."`
	Phase     string         `yaml:"phase" default:"causal" oneof:"causal zero" help:"causal comes at once. zero filters forwards and backwards, about 3 s divided by width later."`
}

func (s *mainsSettings) Check() error {
	if s.Width > s.Frequency/2 {
		return pipeline.Invalid("width", "%g Hz must be at most half the frequency", s.Width)
	}
	return nil
}

// design puts a notch at each of the first multiples of the frequency that the rate can hold.
func (s *mainsSettings) design(multiples int, rate float64) (dsp.Filter, error) {
	if err := belowHalf("frequency", s.Frequency, rate); err != nil {
		return nil, err
	}
	base, width := float64(s.Frequency), float64(s.Width)
	sections := dsp.Notch(base, base/width, rate)
	for k := 2.0; k <= float64(multiples) && k*base+width/2 < rate/2; k++ {
		sections = append(sections, dsp.Notch(k*base, k*base/width, rate)...)
	}
	return recursive(sections, s.Phase, "frequency", min(qrsHz, base/2), rate)
}

func notch() pipeline.Component {
	return define("notch", "Removes mains hum at one frequency.",
		func(s *mainsSettings, rate float64) (dsp.Filter, error) { return s.design(1, rate) })
}

// comb is a cascade of notches, not the delay line of Ferretti (2022). That
// needs a rate that is a multiple of the mains, and has a notch at 0 Hz too,
// which bends the ST segment.
func comb() pipeline.Component {
	const multiples = 20
	return define("comb", "Removes mains hum and its harmonics, up to the twentieth, at any sampling rate.",
		func(s *mainsSettings, rate float64) (dsp.Filter, error) { return s.design(multiples, rate) })
}
