package classify

import (
	"slices"

	"github.com/ecgflow/ecgflow/internal/methods/excerpt"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

type beatSettings struct {
	modelSettings `yaml:",inline"`
	Before        *pipeline.Seconds `yaml:"before" min:"0s" help:"How much of the window lies before the R peak. By default half."`
}

func (s *beatSettings) Check() error {
	if err := checkBeatClasses(s.Labels); err != nil {
		return pipeline.Invalid("labels", "%w", err)
	}
	if len(s.Labels) < 2 {
		return pipeline.Invalid("labels", "at least two are needed, such as [N, V]")
	}
	if s.Before == nil {
		s.Before = new(s.Window / 2)
	}
	if *s.Before > s.Window {
		return pipeline.Invalid("before", "it is longer than the window")
	}
	return s.load()
}

func openBeats(s *beatSettings, env *pipeline.Env) (pipeline.Operator, error) {
	scorer, err := newScorer(&s.modelSettings, env.Format(ecg.Signal))
	if err != nil {
		return nil, err
	}
	reach := excerpt.Reach{Before: float64(*s.Before), After: float64(s.Window - *s.Before)}
	return newLabeller(env, reach, func(f *excerpt.Follower, beat excerpt.Beat) byte {
		scores := scorer.score(func(dst []float32, column int) { f.Read(dst, column, beat.T-reach.Before) })
		if scores == nil {
			return 'Q'
		}
		return s.Labels[slices.Index(scores, slices.Max(scores))][0]
	}), nil
}
