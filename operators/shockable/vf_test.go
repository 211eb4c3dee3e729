package shockable

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/internal/synth"
	"github.com/ecgflow/ecgflow/internal/testutil/testenv"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
	"github.com/ecgflow/ecgflow/pipeline/pipelinetest"
)

const (
	rate             = 250
	networkConfig    = "operators: {vf: {type: vf, inputs: [ecg]}}"
	phaseSpaceConfig = "operators: {vf: {type: vf, inputs: [ecg], method: phase_space}}"
)

func part(rhythm synth.Rhythm, seconds float64) synth.Segment {
	return synth.Segment{Rhythm: rhythm, Seconds: seconds}
}

func simulate(t *testing.T, rate float64, script ...synth.Segment) []float32 {
	t.Helper()
	r, err := synth.Generate(synth.Config{Rate: rate, Seed: 7, Script: script})
	if err != nil {
		t.Fatal(err)
	}
	return r.Columns[0]
}

// arrest is in VF from second 20 to second 40 of 60.
func arrest(t *testing.T, rate float64) []float32 {
	return simulate(t, rate, part(synth.Sinus, 20), part(synth.VF, 20), part(synth.Sinus, 20))
}

func detect(t *testing.T, rate float64, leads ...[]float32) *pipelinetest.Result {
	t.Helper()
	return pipelinetest.Run(t, Components(), networkConfig, pipelinetest.ECG(rate, leads...))
}

// wantOneVF checks the bounds of the only episode, and how soon it opened.
func wantOneVF(t *testing.T, r *pipelinetest.Result, start, end, maxDelay float64) ecg.Episode {
	t.Helper()
	found := r.Episodes(ecg.VF)
	if len(found) != 1 || math.Abs(found[0].Start-start) > 2.5 || math.Abs(found[0].End-end) > 2.5 {
		t.Fatalf("got %+v, want VF from %g to %g s", found, start, end)
	}
	if delay := r.Known[0] - start; delay < 0 || delay > maxDelay {
		t.Errorf("the episode opened %.1f s after the onset, want 0 to %g", delay, maxDelay)
	}
	return found[0]
}

func TestVFIsFoundWhateverTheBlockSize(t *testing.T) {
	r := pipelinetest.RunAnyBlocks(t, Components(), networkConfig, pipelinetest.ECG(rate, arrest(t, rate)))
	if wantOneVF(t, r, 20, 40, 6).Cut {
		t.Error("VF that gave way to sinus rhythm is marked as cut")
	}
}

func TestVFIsFoundAtAnyRate(t *testing.T) {
	for _, hz := range []float64{50, 62.5, 128, 130, 199.7, 360, 1000, 2000} {
		wantOneVF(t, detect(t, hz, arrest(t, hz)), 20, 40, 6)
	}
}

func TestTimesCountFromTheStartOfTheStream(t *testing.T) {
	in := pipelinetest.ECG(rate, arrest(t, rate))
	in.Streams[0].Start = 1000 * rate
	wantOneVF(t, pipelinetest.Run(t, Components(), networkConfig, in), 1020, 1040, 6)
}

func TestOtherSimulatedRhythmsAreNotVF(t *testing.T) {
	for _, rhythm := range slices.DeleteFunc(synth.Rhythms(), func(r synth.Rhythm) bool {
		return r == synth.VF || r == synth.VFCompressions || r == synth.PolymorphicVT // the last is as good as VF
	}) {
		x := simulate(t, rate, part(synth.Sinus, 10), part(rhythm, 30), part(synth.Sinus, 10))
		if found := detect(t, rate, x).Episodes(ecg.VF); len(found) > 0 {
			t.Errorf("%s: %+v", rhythm, found)
		}
	}
}

func TestLostSignalCutsVF(t *testing.T) {
	for _, loss := range []synth.Rhythm{synth.Gap, synth.LeadOff} {
		x := simulate(t, rate, part(synth.Sinus, 20), part(synth.VF, 20), part(loss, 20), part(synth.Sinus, 20))
		if !wantOneVF(t, detect(t, rate, x), 20, 40, 6).Cut {
			t.Errorf("%s ended VF as if it had resolved", loss)
		}
	}
}

func TestAsystoleEndsVFPromptly(t *testing.T) {
	r := detect(t, rate, simulate(t, rate, part(synth.Sinus, 20), part(synth.VF, 40), part(synth.Asystole, 30)))
	if closedAt := r.Known[len(r.Known)-1]; wantOneVF(t, r, 20, 60, 6).Cut || closedAt > 70 {
		t.Errorf("closed at second %g: %+v", closedAt, r.Episodes(ecg.VF))
	}
}

func TestFineVFStillAlarms(t *testing.T) {
	x := arrest(t, rate)
	dsp.Scale(x[20*rate:], x[20*rate:40*rate], 0.15, 0)
	wantOneVF(t, detect(t, rate, x), 20, 40, 8)
}

func TestShortLossDoesNotSplitVF(t *testing.T) {
	x := arrest(t, rate)
	dsp.Fill(x[28*rate:33*rate], dsp.NaN())
	wantOneVF(t, detect(t, rate, x), 20, 40, 6)
}

func TestPeaksClippedToInvalidSamplesDoNotHideVF(t *testing.T) {
	x := arrest(t, rate)
	vf := x[20*rate : 40*rate]
	limit := slices.Sorted(slices.Values(vf))[len(vf)*7/10]
	for i, v := range vf {
		if v > limit {
			vf[i] = dsp.NaN()
		}
	}
	wantOneVF(t, detect(t, rate, x), 20, 40, 7)
}

func TestVFAtEitherEndOfAStream(t *testing.T) {
	if e := wantOneVF(t, detect(t, rate, simulate(t, rate, part(synth.VF, 20))), 0, 20, 6); !e.Cut || e.Start < 0 || e.End != 20 {
		t.Errorf("got %+v, want it cut at second 20", e)
	}
}

func TestPhaseSpaceTellsVTFromVF(t *testing.T) {
	x := simulate(t, rate, part(synth.Sinus, 20), part(synth.VF, 20), part(synth.Sinus, 20))
	flutter := x[48*rate : 56*rate]
	for i := range flutter {
		flutter[i] = sine(3.3, i)
	}
	r := pipelinetest.RunAnyBlocks(t, Components(), phaseSpaceConfig, pipelinetest.ECG(rate, x))
	vf, vt := r.Episodes(ecg.VF), r.Episodes(ecg.VT)
	if len(vf) != 1 || vf[0].Start < 19 || math.Abs(vf[0].End-40) > 1 {
		t.Errorf("VF: got %+v, want one up to second 40", vf)
	}
	if len(vt) == 0 || math.Abs(vt[len(vt)-1].Start-48) > 1 || math.Abs(vt[len(vt)-1].End-56) > 1 {
		t.Errorf("VT: got %+v, want one from 48 to 56 s", vt)
	}
}

func TestBadSettingsAreNamed(t *testing.T) {
	notONNX := filepath.Join(t.TempDir(), "notes.onnx")
	if err := os.WriteFile(notONNX, []byte("notes"), 0o600); err != nil {
		t.Fatal(err)
	}
	others, _ := filepath.Glob(filepath.Join(testenv.Root(t), "models", "beat", "*.onnx"))
	for _, c := range []struct {
		settings string
		rate     float64
		want     string
	}{
		{"model: absent.onnx", rate, "absent.onnx"},
		{"model: '" + notONNX + "'", rate, "model"},
		{"model: '" + others[0] + "'", rate, "a VF network takes"},
		{"method: phase_space, model: a.onnx", rate, "uses no model"},
		{"method: network", 25, "40 Hz or more"},
	} {
		config := "operators: {vf: {type: vf, inputs: [ecg], " + c.settings + "}}"
		_, err := pipelinetest.Try(Components(), config, pipelinetest.ECG(c.rate, make([]float32, 500)))
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want an error with %q", c.settings, err, c.want)
		}
	}
}
