package simulate

import (
	"fmt"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ecgflow/ecgflow/internal/synth"
	"github.com/ecgflow/ecgflow/internal/testutil/sourcetest"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

func config(settings string) pipeline.Config {
	return pipeline.Config{YAML: fmt.Appendf(nil, "runtime: {workers: 2}\nsources: {ecg: {type: simulate, %s}}", settings)}
}

func TestSamplesDoNotDependOnBlockOrSpeed(t *testing.T) {
	want, err := synth.Generate(synth.Config{Rate: 360, Leads: []string{"I", "V1"}, Seed: 5,
		Script: []synth.Segment{{Rhythm: synth.AF, Seconds: 3.3, BPM: 140}, {Rhythm: synth.VF, Seconds: 2}}})
	if err != nil {
		t.Fatal(err)
	}
	for pace, seconds := range map[string]float64{"speed: 0, block: 7ms": 0, "speed: 1": 5.4, "speed: 10, block: 2s": 0.6} {
		synctest.Test(t, func(t *testing.T) {
			start := time.Now()
			seen := sourcetest.Start(t, Components(), config(pace+
				", rate: 360, leads: [I, V1], seed: 5, script: [{rhythm: af, for: 3.3s, rate: 140}, {rhythm: vf, for: 2s}]")).Wait()
			if !slices.EqualFunc(seen.Of("sim").Streams[0].Columns, want.Columns, slices.Equal) {
				t.Errorf("%s: other samples", pace)
			}
			if took := time.Since(start).Seconds(); math.Abs(took-seconds) > 0.01 {
				t.Errorf("%s: took %g s, want %g", pace, took, seconds)
			}
		})
	}
}

func TestEachPatientGoesThroughTheWholeScriptFromAnotherPoint(t *testing.T) {
	seen := sourcetest.Start(t, Components(), config(
		"speed: 0, patient: bed, patients: 10, script: [{rhythm: sinus, for: 18s}, {rhythm: lead_off, for: 2s}]")).Wait()
	firstSamples := map[float32]bool{}
	for i := range 10 {
		samples := seen.Of(fmt.Sprintf("bed-%02d", i+1)).Streams[0].Columns[0]
		off := slices.IndexFunc(samples, ecg.IsLeadOff)
		rest := slices.DeleteFunc(slices.Clone(samples), ecg.IsLeadOff)
		if off != (18-2*i)*250 || len(samples) != 20*250 || len(rest) != 18*250 || firstSamples[rest[0]] {
			t.Errorf("patient %d: %d samples, %d of them signal, lead off from %d", i+1, len(samples), len(rest), off)
		}
		firstSamples[rest[0]] = true
	}
}

func TestALargeWardNeedsFewGoroutinesAndStopsWhenTold(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		before := runtime.NumGoroutine()
		run := sourcetest.Start(t, Components(), config("patients: 1000"))
		time.Sleep(1100 * time.Millisecond)
		if added := runtime.NumGoroutine() - before; added > 30 {
			t.Errorf("%d goroutines", added)
		}
		seen := run.Stop()
		for id, blocks := range map[string]int{"sim-0001": 5, "sim-1000": 4} {
			if got := len(seen.Of(id).Streams[0].Columns[0]); got != 50*blocks {
				t.Errorf("%s has %d samples, want %d", id, got, 50*blocks)
			}
		}
	})
}

func TestEveryRhythmCanBeScripted(t *testing.T) {
	settings := Components()[0].Settings()
	script := settings[slices.IndexFunc(settings, func(s pipeline.Setting) bool { return s.Key == "script" })]
	if got, want := fmt.Sprint(script.Element.Fields[0].OneOf), fmt.Sprint(synth.Rhythms()); got != want {
		t.Errorf("the settings allow %s, the simulator %s", got, want)
	}
}

func TestBadSettings(t *testing.T) {
	for settings, want := range map[string]string{
		"leads: [V9]":     `leads: unknown lead "V9"`,
		"leads: []":       "at least one lead",
		"leads: [II, II]": "none twice",
		"speed: 1e-30":    "speed: must be 0 or",
		"script: [{rhythm: vt, for: 1s, rate: 900}]": "script[0].rate: vt at 900",
	} {
		if _, err := pipeline.Load(Components(), config(settings)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", settings, err, want)
		}
	}
}
