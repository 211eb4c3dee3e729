package eval

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"

	"github.com/ecgflow/ecgflow/pipeline"
)

// Options say what to score.
type Options struct {
	Registry pipeline.Registry
	// FindConfig returns a config by name, with the user's overrides.
	FindConfig func(name string) (pipeline.Config, error)
	// Config names the config to score, or is empty for each task's own.
	Config string
	// Tasks names the tasks. If empty, it is all that the config has operators for.
	Tasks []string

	// Data holds a folder for each standard database.
	Data string
	// Databases, if not empty, keeps only the sets that lie within these.
	Databases []string
	// Training chooses the sets that models were trained on, in place of those that they were not.
	Training bool
	// Folds is the folder of the VF models that each left some records out. If it is empty, the
	// config's own detector is scored, and the set's name says so.
	Folds string

	// Folders, if not empty, are scored in place of the standard databases.
	Folders []string
	// Annotations and Beats are the extensions, in Folders, of the reference and of beats that
	// stand in for the signal.
	Annotations, Beats string

	// Records, if not empty, keeps only the records of these names.
	Records []string

	Logger *slog.Logger
	// Progress, if not nil, is told after each record. Calls do not overlap.
	Progress func(done, total int)
}

// ErrUnknown marks a name that is no task or no standard database.
var ErrUnknown = errors.New("unknown")

// Run scores the tasks. A record that fails is left out of the results, and the error says why.
func Run(ctx context.Context, o Options) ([]Result, error) {
	o.Logger = cmp.Or(o.Logger, slog.Default())
	p, err := newPlan(&o)
	if err != nil {
		return nil, err
	}
	defer p.close()
	p.progress()
	for _, b := range p.batches() {
		p.playOrIsolate(ctx, b)
		if ctx.Err() != nil {
			return nil, context.Cause(ctx)
		}
	}
	var results []Result
	for _, l := range p.lines {
		if result := l.result(); result.Records != nil {
			results = append(results, result)
		}
	}
	var failures []error
	for _, j := range p.jobs {
		failures = append(failures, j.failure)
	}
	return results, errors.Join(failures...)
}

// playOrIsolate runs a batch. An engine's error does not say whose output it spoilt, so after one
// each record is run alone.
func (p *plan) playOrIsolate(ctx context.Context, b batch) {
	if p.play(ctx, b) == nil {
		return
	}
	for patient, j := range b {
		if ctx.Err() != nil {
			return
		}
		if err := p.play(ctx, batch{patient: j}); err != nil {
			j.failure = err
			for _, e := range j.entries {
				e.tally = nil
			}
		}
	}
}

func (p *plan) score(j *job, out *output) {
	for _, e := range j.entries {
		var err error
		if e.tally, err = e.task.score(e.record, out); err != nil {
			j.failure = fmt.Errorf("%s cannot be scored: %w", j.path, err)
		}
	}
	if !j.played {
		j.played = true
		p.played++
		p.progress()
	}
}

func (p *plan) progress() {
	if p.Progress != nil {
		p.Progress(p.played, len(p.jobs))
	}
}

func (l *line) result() Result {
	result, gross := Result{Task: l.task.name, Set: l.set.name, TrainedOn: l.set.seen}, tally{}
	for _, e := range l.entries {
		if e.tally == nil {
			continue
		}
		gross.pool(e.tally)
		result.Records = append(result.Records, RecordResult{e.record.name, l.task.figures(e.tally)})
	}
	result.Gross = l.task.figures(gross)
	return result
}

func findTask(name string) (*task, error) {
	var names []string
	for _, t := range tasks() {
		if t.name == name {
			return t, nil
		}
		names = append(names, t.name)
	}
	return nil, fmt.Errorf("%w task %q: choose from %s", ErrUnknown, name, strings.Join(names, ", "))
}

func checkDatabases(names []string) error {
	var known []string
	for _, t := range tasks() {
		for _, s := range t.sets {
			known = append(known, s.folders...)
		}
	}
	slices.Sort(known)
	for _, name := range names {
		if !slices.Contains(known, name) {
			return fmt.Errorf("%w database %q: choose from %s, or use --folder", ErrUnknown, name, strings.Join(slices.Compact(known), ", "))
		}
	}
	return nil
}
