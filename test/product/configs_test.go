package product

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/ecgflow/ecgflow"
	"github.com/ecgflow/ecgflow/configs"
	"github.com/ecgflow/ecgflow/internal/synth"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
	"github.com/ecgflow/ecgflow/pipeline/pipelinetest"
)

func TestEveryEmbeddedConfigChecksWithoutVariables(t *testing.T) {
	for _, name := range configs.Names() {
		config, err := configs.Find(name)
		if err == nil {
			config.CheckOnly, config.LookupEnv = true, func(string) (string, bool) { return "", false }
			_, err = pipeline.Load(ecgflow.Components(), config)
		}
		if err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestEveryComponentAndSettingHasHelp(t *testing.T) {
	var check func(path string, settings []pipeline.Setting)
	check = func(path string, settings []pipeline.Setting) {
		for _, s := range settings {
			if s.Help == "" || s.Type == "" {
				t.Errorf("%s.%s lacks help or a type that a config can give", path, s.Key)
			}
			for s.Element != nil {
				s = *s.Element
			}
			check(path, s.Fields)
		}
	}
	for _, c := range ecgflow.Components() {
		check(c.Spec.Type, append(c.Settings(), pipeline.Setting{Help: c.Spec.Help, Type: "object"}))
	}
	check("", pipeline.Sections())
}

func simulated(t *testing.T, rate float64, seed uint64, script ...synth.Segment) pipelinetest.Input {
	recording, err := synth.Generate(synth.Config{Rate: rate, Seed: seed, Leads: []string{"II", "V1"}, Script: script})
	if err != nil {
		t.Fatal(err)
	}
	return pipelinetest.ECG(rate, recording.Columns...)
}

func eventful(t *testing.T) pipelinetest.Input {
	var script []synth.Segment
	for _, rhythm := range []synth.Rhythm{synth.Ectopy, synth.AF, synth.AF, synth.AF, synth.Gap, synth.Sinus, synth.VT, synth.VF, synth.Asystole, synth.Noise} {
		script = append(script, synth.Segment{Rhythm: rhythm, Seconds: 20})
	}
	return simulated(t, 250, 1, script...)
}

func TestRealRecordsGiveTheSameEventsForAnyBlockSize(t *testing.T) {
	for _, in := range []pipelinetest.Input{excerpt(t, "cudb", "cu01", 170, 260), excerpt(t, "mitdb", "203", 240, 360)} {
		pipelinetest.RunAnyBlocks(t, ecgflow.Components(), "extends: holter", in)
	}
}

func TestRandomScriptsGiveTheSameEventsForAnyBlockSizeAndWorkers(t *testing.T) {
	lines := func(workers int, in pipelinetest.Input) (all []string) {
		config := fmt.Sprintf("extends: holter\nruntime: {workers: %d}", workers)
		for _, event := range pipelinetest.Run(t, ecgflow.Components(), config, in).Events {
			all = append(all, string(ecg.AppendJSON(nil, &ecg.Patient{}, event)))
		}
		return all
	}
	random, rhythms := rand.New(rand.NewPCG(1, 1)), synth.Rhythms()
	for seed := range uint64(12) {
		script := make([]synth.Segment, 3+random.IntN(4))
		for i := range script {
			script[i] = synth.Segment{Rhythm: rhythms[random.IntN(len(rhythms))], Seconds: 3 + 37*random.Float64()}
		}
		in := simulated(t, []float64{128, 250, 360}[seed%3], seed, script...)
		want := lines(1, in)
		for _, in.Block = range []float64{0.02 + random.Float64(), 35} {
			if got := lines(3, in); len(want) == 0 || !slices.Equal(got, want) {
				t.Errorf("%v: blocks of %g s give %d events, and blocks of 1 s give %d others", script, in.Block, len(got), len(want))
			}
		}
	}
}

// After a takeover or a long gap, operators begin in the middle of a stream.
func TestAStreamMayBeginAnywhere(t *testing.T) {
	const shift = 40 * 86400
	for _, config := range []string{"extends: holter", "extends: intervals"} {
		in := eventful(t)
		want := pipelinetest.Run(t, ecgflow.Components(), config, in)
		in.Streams[0].Start = shift * 250
		got := pipelinetest.Run(t, ecgflow.Components(), config, in)
		if len(want.Events) < 100 || len(got.Events) != len(want.Events) {
			t.Fatalf("%s: %d events from second 0, and %d from later", config, len(want.Events), len(got.Events))
		}
		for i, event := range got.Events {
			if event.Kind() != want.Events[i].Kind() || math.Abs(event.Time()-shift-want.Events[i].Time()) > 0.01 {
				t.Fatalf("%s: %+v stands for %+v", config, event, want.Events[i])
			}
		}
	}
}

func TestTheShortestRecordingsDoNoHarm(t *testing.T) {
	whole := eventful(t).Streams[0].Columns[0]
	for _, config := range []string{"extends: holter", "extends: intervals"} {
		for _, samples := range []int{0, 1, 2, 30, 250, 700} {
			if alerts := pipelinetest.Events[ecg.Alert](pipelinetest.Run(t, ecgflow.Components(), config, pipelinetest.ECG(250, whole[:samples]))); alerts != nil {
				t.Errorf("%d samples raise %+v", samples, alerts)
			}
		}
	}
}
