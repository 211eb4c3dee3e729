package filter

import (
	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

type resampleSettings struct {
	Rate pipeline.Hertz `yaml:"rate" required:"true" min:"1Hz" max:"32kHz" help:"The rate to put out."`

	resamplers *dsp.Resamplers
}

func (s *resampleSettings) Check() error {
	s.resamplers = &dsp.Resamplers{To: float64(s.Rate), ZeroCrossings: 10}
	return nil
}

func resample() pipeline.Component {
	const help = "Changes the sampling rate, by any ratio and without aliasing. " +
		"Detectors resample for themselves, so only sinks and operators of your own need this."
	return pipeline.DefineOperator(spec("resample", help), func(s *resampleSettings, env *pipeline.Env) (pipeline.Operator, error) {
		in := env.Format(ecg.Signal)
		out := *in
		out.Rate = float64(s.Rate)
		o := &leadwise{out: env.Output(out)}
		var all []*dsp.Resampler
		for range in.Leads {
			r, err := s.resamplers.New(in.Rate)
			if err != nil {
				return nil, pipeline.Invalid("rate", "%w", err)
			}
			env.LookAhead(r.LookAhead())
			all, o.leads = append(all, r), append(o.leads, lead{stage: r})
		}
		o.startAt = func(index int64) (first int64) {
			for _, r := range all {
				first = r.StartAt(index)
			}
			return first
		}
		return o, nil
	})
}
