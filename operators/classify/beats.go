package classify

import (
	"math"
	"slices"
	"strings"

	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

const (
	beatClasses = "NSVFQ"
	// mostWaiting bounds the beats held while their signal fails to come. It is 5 minutes at 400 a minute.
	mostWaiting = 2000
)

type beatSettings struct {
	modelSettings `yaml:",inline"`
	Before        *pipeline.Seconds `yaml:"before" min:"0s" help:"How much of the window lies before the R peak. By default half."`
}

func (s *beatSettings) Check() error {
	for _, label := range s.Labels {
		if len(label) != 1 || !strings.Contains(beatClasses, label) {
			return pipeline.Invalid("labels", "%q is not one of N, S, V, F and Q; a class may be given to several scores", label)
		}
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

// beatLabeller holds each beat until its window is complete.
type beatLabeller struct {
	pipeline.Base
	env     *pipeline.Env
	scorer  *scorer
	rate    float64
	before  float64
	history *pipeline.History
	waiting []ecg.Beat
	piece   ecg.Block
}

func openBeats(s *beatSettings, env *pipeline.Env) (pipeline.Operator, error) {
	format := env.Format(ecg.Signal)
	scorer, err := newScorer(&s.modelSettings, format)
	if err != nil {
		return nil, err
	}
	rounding := 2 / format.Rate
	env.LookAhead(float64(s.Window-*s.Before) + rounding)
	return &beatLabeller{env: env, scorer: scorer, rate: format.Rate, before: float64(*s.Before),
		history: pipeline.NewHistory(format, env.Lag(ecg.Beats)+float64(s.Window)+rounding),
		piece:   ecg.Block{Format: format, Columns: make([][]float32, len(format.Leads))}}, nil
}

func (l *beatLabeller) windowStart(beat ecg.Beat) int64 {
	return int64(math.Round((beat.T - l.before) * l.rate))
}

// due is the index up to which the signal is needed for a beat.
func (l *beatLabeller) due(beat ecg.Beat) int64 {
	if beat.Given {
		return 0
	}
	return l.windowStart(beat) + int64(l.scorer.length)
}

func (l *beatLabeller) Event(event ecg.Event) {
	if beat, ok := event.(ecg.Beat); ok {
		l.waiting = append(l.waiting, beat)
		l.release(l.history.End())
	}
}

// Block stops where each window ends, as a long block would push the window out of the history.
func (l *beatLabeller) Block(block *ecg.Block) {
	for start := block.Start; start < block.End(); {
		end := block.End()
		if len(l.waiting) > 0 {
			end = min(end, max(l.due(l.waiting[0]), start+1))
		}
		l.piece.Start = start
		for i, column := range block.Columns {
			l.piece.Columns[i] = column[start-block.Start : end-block.Start]
		}
		l.history.Add(&l.piece)
		l.env.Reached(float64(end) / l.rate)
		l.release(end)
		start = end
	}
}

func (l *beatLabeller) Flush() { l.release(math.MaxInt64) }

func (l *beatLabeller) release(reached int64) {
	for len(l.waiting) > 0 && (l.due(l.waiting[0]) <= reached || len(l.waiting) > mostWaiting) {
		beat := l.waiting[0]
		if !beat.Given {
			beat.Label = l.label(l.windowStart(beat))
		}
		l.env.Emit(beat)
		l.waiting = slices.Delete(l.waiting, 0, 1)
	}
}

func (l *beatLabeller) label(start int64) byte {
	scores := l.scorer.score(func(dst []float32, column int) { l.history.Read(dst, column, start) })
	if scores == nil {
		return 'Q'
	}
	return l.scorer.Labels[slices.Index(scores, slices.Max(scores))][0]
}
