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
	// Folds is the folder of the VF models that each left some records out.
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

// ErrUnknownTask marks a task's name that is not in Tasks.
var ErrUnknownTask = errors.New("unknown task")

// Run scores the tasks. A set with a record that fails is left out of the results, since its gross
// figures would mislead, and the error says why.
func Run(ctx context.Context, o Options) ([]Result, error) {
	o.Logger = cmp.Or(o.Logger, slog.Default())
	p, err := newPlan(&o)
	if err != nil {
		return nil, err
	}
	var failures []error
	done := 0
	for _, batch := range p.batches() {
		err := batch.play(ctx, &o, func(j *job, out *output) {
			for _, e := range j.entries {
				var err error
				if e.tally, err = e.task.score(e.record, out); err != nil {
					failures = append(failures, fmt.Errorf("%s on %s: %w", e.task.name, e.record.path(), err))
				}
			}
			if done++; o.Progress != nil {
				o.Progress(done, len(p.jobs))
			}
		})
		if ctx.Err() != nil {
			return nil, context.Cause(ctx)
		}
		if err != nil {
			failures = append(failures, err)
		}
	}
	var results []Result
	for _, l := range p.lines {
		if !slices.ContainsFunc(l.entries, func(e *entry) bool { return e.tally == nil }) {
			results = append(results, l.result())
		}
	}
	return results, errors.Join(failures...)
}

func (l *line) result() Result {
	result, gross := Result{Task: l.task.name, Set: l.set.name}, tally{}
	for _, e := range l.entries {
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
	return nil, fmt.Errorf("%w %q: choose from %s", ErrUnknownTask, name, strings.Join(names, ", "))
}
