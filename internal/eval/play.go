package eval

import (
	"context"
	"log/slog"
	"maps"
	"slices"

	"github.com/ecgflow/ecgflow/internal/formats"
	"github.com/ecgflow/ecgflow/internal/score"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// A batch is the jobs that one engine runs, on all its workers. They differ only in their records,
// and it holds them by patient.
type batch struct {
	first *job
	jobs  map[string]*job
}

func (p *plan) batches() []*batch {
	var batches []*batch
	for _, j := range p.jobs {
		patient := formats.Name(j.header())
		i := slices.IndexFunc(batches, func(b *batch) bool {
			return b.first.setup == j.setup && maps.Equal(b.first.operators, j.operators) && b.jobs[patient] == nil
		})
		if i < 0 {
			i, batches = len(batches), append(batches, &batch{j, map[string]*job{}})
		}
		batches[i].jobs[patient] = j
	}
	return batches
}

func (j *job) header() string { return j.path + ".hea" }

// play calls finished with each record's output. Calls do not overlap.
func (b *batch) play(ctx context.Context, o *Options, finished func(*job, *output)) error {
	var paths []string
	for _, j := range b.jobs {
		paths = append(paths, j.header())
	}
	slices.Sort(paths)
	config := b.first.wiring.pruned(b.first.operators, b.first.vfModel)
	sink := &collector{outputs: map[string]*output{}, finished: func(patient string, out *output) { finished(b.jobs[patient], out) }}
	err := run(ctx, o.Registry, config, paths, b.first.beats, sink, o.Logger)
	if err != nil {
		// A record may have been played in part, or with an operator down.
		for _, j := range b.jobs {
			for _, e := range j.entries {
				e.tally = nil
			}
		}
	}
	return err
}

// DetectBeats returns the beats that a config finds in each recording, by patient. Training uses
// it to learn from the product's own beats.
func DetectBeats(ctx context.Context, o Options, paths []string) (map[string][]score.Beat, error) {
	w, err := loadWiring(&o, o.Config)
	if err != nil {
		return nil, err
	}
	beats := map[string][]score.Beat{}
	sink := &collector{outputs: map[string]*output{}, finished: func(patient string, out *output) { beats[patient] = out.beats }}
	return beats, run(ctx, o.Registry, w.pruned(w.neededBy(qrsTask()), ""), paths, "", sink, o.Logger)
}

func run(ctx context.Context, registry pipeline.Registry, config pipeline.Config, paths []string, beats string, sink *collector, log *slog.Logger) error {
	graph, err := load(registry, config, paths, beats, sink)
	if err != nil {
		return err
	}
	return pipeline.New(graph, pipeline.Options{Logger: log}).Run(ctx)
}

// load puts the recordings in place of a config's sources, and the collector in place of its sinks.
func load(registry pipeline.Registry, config pipeline.Config, paths []string, beats string, sink *collector) (*pipeline.Graph, error) {
	const name = "eval_collector"
	component := pipeline.DefineSink(pipeline.Spec{Type: name, Accepts: ecg.Events &^ ecg.Qualities},
		func(*struct{}, *pipeline.Host) (pipeline.Sink, error) { return sink, nil })
	config.Source = &pipeline.Override{Type: "file", Settings: map[string]any{"path": paths, "beats": beats}}
	config.Sinks = map[string]pipeline.Override{name: {Type: name}}
	return pipeline.Load(append(slices.Clip(registry), component), config)
}

// collector is the sink that gathers each patient's events until the recording ends.
type collector struct {
	outputs  map[string]*output
	finished func(patient string, out *output)
}

func (c *collector) Write(r *pipeline.Record) error {
	switch out := c.outputs[r.Patient.ID]; {
	case r.Begin && out == nil:
		c.outputs[r.Patient.ID] = &output{}
	case out == nil: // an alert about the engine
	case r.Event != nil:
		out.add(r.Event)
	case r.End:
		delete(c.outputs, r.Patient.ID)
		c.finished(r.Patient.ID, out)
	}
	return nil
}

func (c *collector) Flush() error { return nil }
func (c *collector) Close() error { return nil }
