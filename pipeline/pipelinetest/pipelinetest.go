// Package pipelinetest runs operators through the real engine, for their tests.
package pipelinetest

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"math"
	"slices"
	"testing"

	"github.com/ecgflow/ecgflow/configs"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// Stream is a whole stream of samples.
type Stream struct {
	Format ecg.Format
	// Start is the index of the first sample.
	Start   int64
	Columns [][]float32
}

// Input is what the source named "ecg" plays, as the patient "test".
type Input struct {
	Streams []Stream
	// Beats are brought by the source. Beside a signal, they reach the
	// operators that are wired to the source and to no detector.
	Beats []ecg.Beat
	// Seconds is how long the stream lasts after all, if it has only beats.
	Seconds float64
	// Block is the length of a block in seconds: 1 if 0.
	Block float64
}

// ECG returns an input of leads in mV, named ecg1, ecg2 and so on.
func ECG(rate float64, columns ...[]float32) Input {
	format := ecg.Format{Kind: ecg.Signal, Rate: rate, Unit: "mV"}
	for i := range columns {
		format.Leads = append(format.Leads, fmt.Sprint("ecg", i+1))
	}
	return Input{Streams: []Stream{{Format: format, Columns: columns}}}
}

// Beats returns an input without signal, of normal beats at the given seconds.
func Beats(times ...float64) Input {
	var in Input
	for i, t := range times {
		in.Beats = append(in.Beats, ecg.Beat{T: t, RR: t - times[max(0, i-1)], Label: 'N'})
	}
	return in
}

// Result is what a run put out.
type Result struct {
	// Events are those of all operators, with beats only from the last that handles them.
	Events []ecg.Event
	// Known gives, for each event, how far the input had been read.
	Known []float64
	// Streams are those of the operator named "out", if there is one.
	Streams []Stream
}

// Events returns the events of one type.
func Events[E ecg.Event](r *Result) []E {
	var events []E
	for _, event := range r.Events {
		if e, ok := event.(E); ok {
			events = append(events, e)
		}
	}
	return events
}

// Episodes returns the closed episodes of a rhythm.
func (r *Result) Episodes(rhythm string) []ecg.Episode {
	return slices.DeleteFunc(Events[ecg.Episode](r), func(e ecg.Episode) bool { return e.Open || e.Rhythm != rhythm })
}

// Fired returns the alerts of an alarm that fired.
func (r *Result) Fired(alarm string) []ecg.Alert {
	return slices.DeleteFunc(Events[ecg.Alert](r), func(a ecg.Alert) bool { return a.State != ecg.Firing || a.Alarm != alarm })
}

// Try plays the input through the operators of a config, in place of its
// sources and sinks. The config may extend an embedded one, or be as short as
//
//	operators: {out: {type: bandpass, inputs: [ecg], high: 40Hz}}
func Try(registry pipeline.Registry, config string, in Input) (*Result, error) {
	result := &Result{}
	registry = append(slices.Clone(registry), in.source(), result.sink("test_events", ecg.Events), result.sink("test_samples", ecg.Samples))
	c := pipeline.Config{Name: "test.yaml", YAML: []byte(config), Source: &pipeline.Override{Type: "test_input"},
		Sinks: map[string]pipeline.Override{"test_events": {Type: "test_events"}}}
	c.Extend = func(name, _ string) (pipeline.Config, error) { return configs.Find(name) }
	graph, err := pipeline.Load(registry, c)
	if err != nil {
		return nil, err
	}
	c.Sinks["test_samples"] = pipeline.Override{Type: "test_samples", Settings: map[string]any{"inputs": "out"}}
	if withSamples, err := pipeline.Load(registry, c); err == nil {
		graph = withSamples
	}
	var log bytes.Buffer
	err = pipeline.New(graph, pipeline.Options{Logger: slog.New(slog.NewTextHandler(&log, nil))}).Run(context.Background())
	if err != nil && log.Len() > 0 {
		err = fmt.Errorf("%w\n%s", err, bytes.ReplaceAll(log.Bytes(), []byte(`\n`), []byte("\n")))
	}
	return result, err
}

// Run is [Try], and fails the test on an error.
func Run(t testing.TB, registry pipeline.Registry, config string, in Input) *Result {
	t.Helper()
	result, err := Try(registry, config, in)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// RunAnyBlocks is [Run] with several block sizes. It fails the test unless all
// give the same samples, and the same events at the same moments.
func RunAnyBlocks(t testing.TB, registry pipeline.Registry, config string, in Input) *Result {
	t.Helper()
	in.Block = 0.2
	want := Run(t, registry, config, in)
	for _, in.Block = range []float64{0.011, 7.3, 1e6} {
		got := Run(t, registry, config, in)
		for i := range max(len(got.Events), len(want.Events)) {
			if a, b := got.describe(i), want.describe(i); a != b {
				t.Fatalf("event %d depends on the block size:\nblocks of %g s: %s\nblocks of 0.2 s: %s", i, in.Block, a, b)
			}
		}
		if !slices.EqualFunc(got.Streams, want.Streams, sameSamples) {
			t.Fatalf("the samples differ between blocks of %g s and of 0.2 s", in.Block)
		}
	}
	return want
}

func (r *Result) describe(i int) string {
	if i >= len(r.Events) {
		return "none"
	}
	return fmt.Sprintf("%T%+v, known at %v", r.Events[i], r.Events[i], r.Known[i])
}

func sameSamples(a, b Stream) bool {
	return a.Start == b.Start && slices.EqualFunc(a.Columns, b.Columns, func(x, y []float32) bool {
		return slices.EqualFunc(x, y, func(u, v float32) bool { return u == v || math.IsNaN(float64(u)) && math.IsNaN(float64(v)) })
	})
}
