package classify

import (
	"maps"
	"regexp"
	"slices"

	"github.com/ecgflow/ecgflow/internal/rhythm"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

var rhythmName = regexp.MustCompile(`^[a-z][a-z0-9_]*$`)

type windowSettings struct {
	modelSettings `yaml:",inline"`
	Every         *pipeline.Seconds         `yaml:"every" min:"20ms" max:"24h" help:"The time from one window to the next. By default the window's length."`
	Report        []string                  `yaml:"report" help:"The labels that make episodes. By default all."`
	Threshold     float64                   `yaml:"threshold" default:"0.5" min:"0" max:"1" help:"The probability from which a window belongs to an episode."`
	Measure       bool                      `yaml:"measure" default:"false" help:"Also put out each reported label's probability in every window, as the measurement LABEL_probability."`
	Rhythms       map[string]rhythmSettings `yaml:"rhythms" help:"How the report and the ward view show a label that is not one of ecgflow's own rhythms, by the label."`
}

type rhythmSettings struct {
	Title   string      `yaml:"title" help:"What it is called. By default the label, as words."`
	Urgency ecg.Urgency `yaml:"urgency" default:"minor" oneof:"critical major minor note" help:"Its rank among the findings."`
}

// reported lists the labels that make episodes.
func (s *windowSettings) reported() (rhythms []ecg.Rhythm) {
	for _, label := range s.Labels {
		if len(s.Report) == 0 || slices.Contains(s.Report, label) {
			rhythms = append(rhythms, ecg.Rhythm{Name: label, Title: s.Rhythms[label].Title, Urgency: s.Rhythms[label].Urgency})
		}
	}
	return rhythms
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
	for _, label := range slices.Sorted(maps.Keys(s.Rhythms)) {
		if !slices.Contains(s.Labels, label) {
			return pipeline.Invalid("rhythms."+label, "%q is not among the labels %q", label, s.Labels)
		}
		if builtIn := rhythm.BuiltIn(); builtIn.Rank(label) > 0 {
			return pipeline.Invalid("rhythms."+label, "%q is ecgflow's own rhythm, and is shown as %q", label, builtIn.Get(label).Title)
		}
	}
	if s.Every == nil {
		s.Every = new(s.Window)
	}
	return s.load()
}

// windowClassifier joins consecutive windows in which a label is likely into an episode:
//
//	windows  [-no--]
//	             [-yes-]
//	                 [-yes-]
//	                     [-no--]
//	episode      [---------]
type windowClassifier struct {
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
	j := &windowClassifier{env: env, settings: s, scorer: scorer,
		windows: pipeline.NewWindows(env, format, float64(s.Window), float64(*s.Every))}
	for _, r := range s.reported() {
		j.tracks = append(j.tracks, track{label: slices.Index(s.Labels, r.Name), measurement: r.Name + "_probability"})
	}
	return j, nil
}

func (j *windowClassifier) Block(block *ecg.Block) { j.windows.Add(block, j.judge) }

func (j *windowClassifier) judge(window *ecg.Block) {
	start, end := window.Time(0), window.Time(window.Len())
	scores := j.scorer.score(func(dst []float32, column int) { copy(dst, window.Columns[column]) })
	for i := range j.tracks {
		t := &j.tracks[i]
		if scores != nil && j.settings.Measure {
			j.env.Emit(ecg.Measurement{Name: t.measurement, T: end, Span: end - start, Value: float64(scores[t.label])})
		}
		switch e := &t.episode; {
		case scores != nil && scores[t.label] >= float32(j.settings.Threshold):
			rhythm.Extend(e, j.settings.Labels[t.label], start, end)
			j.env.Emit(*e)
		case rhythm.Close(e, scores == nil):
			j.env.Emit(*e)
		}
	}
}
