package filter

import (
	"cmp"

	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/pipeline"
)

type baselineSettings struct {
	Method      string           `yaml:"method" default:"two_median" oneof:"median two_median regression" help:"A running median, the median of a shorter median (de Chazal 2004, Banha 2018), or a robust local linear regression (De Vitis 2022)."`
	Window      pipeline.Seconds `yaml:"window" min:"0s" max:"10s" help:"The span over which the baseline is found: 600ms for the medians and 1.5s for the regression if left out."`
	FirstWindow pipeline.Seconds `yaml:"first_window" default:"200ms" min:"10ms" max:"10s" help:"For two_median, the span of the first median, which removes QRS complexes and P waves."`
}

func baseline() pipeline.Component {
	return define("baseline", "Subtracts baseline wander, without a linear filter's ringing.",
		func(s *baselineSettings, rate float64) (dsp.Filter, error) {
			usual := pipeline.Seconds(0.6)
			if s.Method == "regression" {
				usual = 1.5
			}
			window := cmp.Or(s.Window, usual)
			half := halfWidth(window, rate)
			if half == 0 {
				return nil, pipeline.Invalid("window", "%g s is under three samples at %g Hz, so nothing would be left", window, rate)
			}
			switch s.Method {
			case "regression":
				return dsp.Residual(dsp.NewLocalRegression(half)), nil
			case "median":
				return dsp.Residual(dsp.NewMedian(half)), nil
			}
			return dsp.Residual(dsp.Chain(dsp.NewMedian(halfWidth(s.FirstWindow, rate)), dsp.NewMedian(half))), nil
		})
}
