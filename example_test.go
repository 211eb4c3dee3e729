package ecgflow_test

import (
	"context"
	"fmt"
	"log"

	"github.com/ecgflow/ecgflow"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

type slowBeatSettings struct {
	Longer pipeline.Seconds `yaml:"longer" default:"2s" min:"1s" help:"The shortest interval that counts."`
}

// slowBeat reports every long interval as an episode.
type slowBeat struct {
	pipeline.Base
	env    *pipeline.Env
	longer float64
}

func (s *slowBeat) Event(event ecg.Event) {
	if beat := event.(ecg.Beat); beat.RR > s.longer {
		s.env.Emit(ecg.Episode{Rhythm: "slow_beat", Start: beat.T - beat.RR, End: beat.T})
	}
}

var slowBeatOperator = pipeline.DefineOperator(
	pipeline.Spec{Type: "slow_beat", Needs: ecg.Beats, Makes: ecg.Episodes, Finds: slowBeatRhythms},
	func(s *slowBeatSettings, env *pipeline.Env) (pipeline.Operator, error) {
		return &slowBeat{env: env, longer: float64(s.Longer)}, nil
	})

var slowBeatRhythms = pipeline.FindsFunc(func(*slowBeatSettings) []ecg.Rhythm {
	return []ecg.Rhythm{{Name: "slow_beat", Title: "Slow beat", Urgency: ecg.Major}}
})

// printer is a sink that prints alerts.
type printer struct{}

func (printer) Write(record *pipeline.Record) error {
	if alert, ok := record.Event.(ecg.Alert); ok {
		fmt.Println(record.Patient.ID, alert.Alarm, alert.State)
	}
	return nil
}

func (printer) Flush() error { return nil }
func (printer) Close() error { return nil }

var printerSink = pipeline.DefineSink(
	pipeline.Spec{Type: "printer", Needs: ecg.Alerts},
	func(*struct{}, *pipeline.Host) (pipeline.Sink, error) { return printer{}, nil })

// A program embeds a pipeline, with an operator and a sink of its own.
func Example() {
	registry := append(ecgflow.Components(), slowBeatOperator, printerSink)
	graph, err := pipeline.Load(registry, pipeline.Config{Name: "example.yaml", YAML: []byte(`
sources:
  ecg:
    type: simulate
    patient: bed-4
    speed: 0
    script: [{rhythm: sinus, for: 20s}, {rhythm: pause, for: 3s}, {rhythm: sinus, for: 20s}]
operators:
  qrs:    {type: qrs, inputs: [ecg]}
  slow:   {type: slow_beat, inputs: [qrs], longer: 2.5s}
  alarms: {type: alarms, inputs: [slow], rules: {skipped: {rhythm: slow_beat}}}
sinks:
  out: {type: printer, inputs: [alarms]}
`)})
	if err != nil {
		log.Fatal(err)
	}
	if err := pipeline.New(graph, pipeline.Options{}).Run(context.Background()); err != nil {
		log.Fatal(err)
	}
	// Output:
	// bed-4 skipped firing
	// bed-4 skipped resolved
}
