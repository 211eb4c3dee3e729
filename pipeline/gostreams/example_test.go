package gostreams_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/ecgflow/ecgflow/internal/synth"
	"github.com/ecgflow/ecgflow/operators/beat"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
	"github.com/ecgflow/ecgflow/pipeline/gostreams"
)

// flow has the method of a go-streams source or flow.
type flow chan any

func (f flow) Out() <-chan any { return f }

// counter has the methods of a go-streams sink.
type counter struct {
	in    chan any
	done  chan struct{}
	beats map[string]int
}

func newCounter() *counter {
	c := &counter{in: make(chan any), done: make(chan struct{}), beats: map[string]int{}}
	go func() {
		defer close(c.done)
		for element := range c.in {
			if result := element.(gostreams.Result); result.Event.Kind() == ecg.Beats && result.Event.Time() > 2 && result.Event.Time() < 28 {
				c.beats[result.Patient.ID]++
			}
		}
	}()
	return c
}

func (c *counter) In() chan<- any   { return c.in }
func (c *counter) AwaitCompletion() { <-c.done }

// send writes 30 s of a simulated ECG, and returns how many beats the counter should see.
func send(to chan<- any, patient string) (beats int) {
	recording, _ := synth.Generate(synth.Config{Rate: 250, Script: []synth.Segment{{Rhythm: synth.Sinus, Seconds: 30}}})
	for block := range slices.Chunk(recording.Columns[0], 50) {
		to <- gostreams.Samples{Patient: patient, Columns: [][]float32{block}}
	}
	for _, b := range recording.Beats {
		if b.T > 2 && b.T < 28 {
			beats++
		}
	}
	return beats
}

func run(components ...pipeline.Component) error {
	graph, err := pipeline.Load(append(beat.Components(), components...), pipeline.Config{Name: "example", YAML: []byte(`
sources:   {in:  {type: stream, rate: 250Hz}}
operators: {qrs: {type: qrs, inputs: [in]}}
sinks:     {out: {type: stream, inputs: [qrs]}}`)})
	if err != nil {
		return err
	}
	return pipeline.New(graph, pipeline.Options{}).Run(context.Background())
}

func Example() {
	upstream, downstream, sent := make(flow), newCounter(), 0
	go func() {
		defer close(upstream)
		sent = send(upstream, "bed-1")
	}()
	err := run(gostreams.Source("stream", upstream), gostreams.Sink("stream", downstream))
	fmt.Println("all beats found:", downstream.beats["bed-1"] == sent, "error:", err)
	// Output: all beats found: true error: <nil>
}

func TestInputSkipsAWrongElementAndSaysSo(t *testing.T) {
	input, downstream, sent := gostreams.NewInput(), newCounter(), make(chan int)
	go func() {
		input.In() <- "text"
		beats := send(input.In(), "bed-2")
		close(input.In())
		input.AwaitCompletion()
		sent <- beats
	}()
	err := run(input.Source("stream"), gostreams.Sink("stream", downstream))
	if want := <-sent; downstream.beats["bed-2"] != want {
		t.Errorf("%d beats, want %d", downstream.beats["bed-2"], want)
	}
	if err == nil || !strings.Contains(err.Error(), "is a string") {
		t.Errorf("the error is %v", err)
	}
}
