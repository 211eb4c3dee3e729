package classify

import (
	"fmt"
	"slices"
	"strings"

	"github.com/ecgflow/ecgflow/internal/methods/excerpt"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

const beatClasses = "NSVFQ"

// A labeller gives each detected beat a label once the signal around it is known.
type labeller struct {
	*excerpt.Follower
	env *pipeline.Env
}

func newLabeller(env *pipeline.Env, reach excerpt.Reach, label func(*excerpt.Follower, excerpt.Beat) byte) *labeller {
	l := &labeller{env: env}
	l.Follower = excerpt.NewFollower(env, reach, func(beat excerpt.Beat) {
		beat.Label = label(l.Follower, beat)
		env.Emit(beat.Beat)
	})
	return l
}

func (l *labeller) Event(event ecg.Event) {
	if beat, ok := event.(ecg.Beat); ok && beat.Given {
		l.env.Emit(event)
	} else {
		l.Follower.Event(event)
	}
}

// A method is a published way to judge a beat from one lead at 360 Hz. All patients share it.
type method struct {
	view  excerpt.View
	label func(x []float32, beat ecg.Beat) byte
}

func (m *method) open(env *pipeline.Env, lead string) (pipeline.Operator, error) {
	format, column := env.Format(ecg.Signal), 0
	if format.Rate != excerpt.RateHz {
		return nil, fmt.Errorf("it needs a signal at %d Hz, and is given one at %g Hz: put a resample operator with rate: %[1]dHz before it",
			excerpt.RateHz, format.Rate)
	}
	if lead != "" {
		var err error
		if column, err = findLead(format, lead); err != nil {
			return nil, err
		}
	}
	x := make([]float32, m.view.Size)
	return newLabeller(env, m.view.Reach, func(f *excerpt.Follower, beat excerpt.Beat) byte {
		if !m.view.Fill(x, f, column, beat) {
			return 'Q'
		}
		return m.label(x, beat.Beat)
	}), nil
}

func findLead(format *ecg.Format, lead string) (int, error) {
	column := slices.IndexFunc(format.Leads, func(name string) bool { return strings.EqualFold(name, lead) })
	if column < 0 {
		return 0, fmt.Errorf("there is no lead %q among %q", lead, format.Leads)
	}
	return column, nil
}

func checkBeatClasses(labels []string) error {
	for _, label := range labels {
		if len(label) != 1 || !strings.Contains(beatClasses, label) {
			return fmt.Errorf("%q is not one of N, S, V, F and Q; a class may be given to several scores", label)
		}
	}
	return nil
}
