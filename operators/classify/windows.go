package classify

import (
	"regexp"
	"slices"

	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

var rhythmName = regexp.MustCompile(`^[a-z][a-z0-9_]*$`)

type windowSettings struct {
	modelSettings `yaml:",inline"`
	Every         *pipeline.Seconds `yaml:"every" min:"20ms" max:"24h" help:"The time from one window to the next. By default the window's length."`
	Report        []string          `yaml:"report" help:"The labels that make episodes. By default all."`
	Threshold     float64           `yaml:"threshold" default:"0.5" min:"0" max:"1" help:"The probability from which a window belongs to an episode."`
	Measure       bool              `yaml:"measure" default:"false" help:"Also put out each reported label's probability in every window, as the measurement LABEL_probability."`
}

func (s *windowSettings) Check() error {
	for i, label := range s.Labels {
		if !rhythmName.MatchString(label) {
			return pipeline.Invalid("labels", "%q must be in lower-case letters, digits and underscores, such as af", label)
		}
		if slices.Index(s.Labels, label) < i {
			return pipeline.Invalid("labels", "%q is given twice", label)
		}
	}
	for _, label := range s.Report {
		if !slices.Contains(s.Labels, label) {
			return pipeline.Invalid("report", "%q is not among the labels %q", label, s.Labels)
		}
	}
	if s.Every == nil {
		s.Every = new(s.Window)
	}
	return s.load()
}

// windowJudge joins consecutive windows in which a label is likely into an episode:
//
//	windows  [-no--]
//	             [-yes-]
//	                 [-yes-]
//	                     [-no--]
//	episode      [---------]
type windowJudge struct {
	pipeline.Base
	env      *pipeline.Env
	settings *windowSettings
	scorer   *scorer
	windows  *pipeline.Windows
	tracks   []track
}

// track follows one reported label.
type track struct {
	label       int
	measurement string
	episode     ecg.Episode // the open one, or else the last
}

func openWindows(s *windowSettings, env *pipeline.Env) (pipeline.Operator, error) {
	format := env.Format(ecg.Signal)
	scorer, err := newScorer(&s.modelSettings, format)
	if err != nil {
		return nil, err
	}
	env.LookAhead(float64(s.Window + *s.Every))
	j := &windowJudge{env: env, settings: s, scorer: scorer,
		windows: pipeline.NewWindows(env, format, float64(s.Window), float64(*s.Every))}
	for i, label := range s.Labels {
		if len(s.Report) == 0 || slices.Contains(s.Report, label) {
			j.tracks = append(j.tracks, track{i, label + "_probability", ecg.Episode{Rhythm: label}})
		}
	}
	return j, nil
}

func (j *windowJudge) Block(block *ecg.Block) { j.windows.Add(block, j.judge) }

func (j *windowJudge) judge(window *ecg.Block) {
	start, end := window.Time(0), window.Time(window.Len())
	scores := j.scorer.score(func(dst []float32, column int) { copy(dst, window.Columns[column]) })
	for i := range j.tracks {
		t := &j.tracks[i]
		if scores != nil && j.settings.Measure {
			j.env.Emit(ecg.Measurement{Name: t.measurement, T: end, Span: end - start, Value: float64(scores[t.label])})
		}
		switch e := &t.episode; {
		case scores != nil && scores[t.label] >= float32(j.settings.Threshold):
			if !e.Open {
				e.Start = max(start, e.End) // windows may overlap, but episodes do not
			}
			e.End, e.Open, e.Cut = end, true, false
			j.env.Emit(*e)
		case e.Open:
			e.Open, e.Cut = false, scores == nil
			j.env.Emit(*e)
		}
	}
}
