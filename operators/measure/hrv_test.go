package measure

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/ecgflow/ecgflow/internal/testutil/testenv"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
	"github.com/ecgflow/ecgflow/pipeline/pipelinetest"
)

const hrvConfig = "operators: {hrv: {type: hrv, inputs: [ecg]}}"

// sinus simulates beats whose intervals swing by 40 ms at 0.1 Hz and 20 ms at 0.25 Hz, plus extra.
func sinus(seconds float64, extra func(t float64) float64) pipelinetest.Input {
	var times []float64
	for t := 1.0; t < seconds; t += 0.8 + 0.04*math.Sin(2*math.Pi*0.1*t) + 0.02*math.Sin(2*math.Pi*0.25*t) + extra(t) {
		times = append(times, t)
	}
	return pipelinetest.Beats(times...)
}

func steady(float64) float64 { return 0 }

// figures returns the values of each measurement, in order.
func figures(r *pipelinetest.Result) map[string][]float64 {
	all := map[string][]float64{}
	for _, m := range pipelinetest.Events[ecg.Measurement](r) {
		all[m.Name] = append(all[m.Name], m.Value)
	}
	return all
}

func near(t *testing.T, got map[string][]float64, name string, index int, want, share float64) {
	t.Helper()
	if len(got[name]) <= index || !(math.Abs(got[name][index]-want) <= share*want) {
		t.Errorf("%s is %v, want %g at %d", name, got[name], want, index)
	}
}

func TestHRVMatchesNeuroKit(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	in := sinus(1400, func(t float64) float64 { return 0.1*math.Sin(t/200) + 0.02*random.NormFloat64() })
	type series struct {
		Ends    []float64 `json:"ends"`
		Lengths []float64 `json:"lengths"`
	}
	const windows = 5
	question := make([]series, windows+1) // and then the whole
	for i := 1; i < len(in.Beats); i++ {
		if b := &in.Beats[i]; i%97 == 0 {
			b.Label = 'V'
		} else if in.Beats[i-1].Label == 'N' {
			for _, s := range []*series{&question[int((b.T-in.Beats[0].T)/300)], &question[windows]} {
				s.Ends, s.Lengths = append(s.Ends, b.T), append(s.Lengths, b.RR)
			}
		}
	}
	var want []map[string]float64
	testenv.Oracle(t, "testdata/oracle.py", question, &want)
	got := figures(pipelinetest.Run(t, Components(), hrvConfig, in))
	for _, name := range []string{"mean_nn", "sdnn", "rmssd", "pnn50"} {
		for i := range windows {
			near(t, got, "hrv_"+name, i, want[i][name], 1e-6)
		}
		near(t, got, "hrv_total_"+name, 0, want[windows][name], 1e-6)
	}
	near(t, got, "hrv_total_sdann", 0, want[windows]["sdann"], 1e-6)
	for i := range windows {
		near(t, got, "hrv_lf", i, want[i]["lf"], 0.01)
		near(t, got, "hrv_hf", i, want[i]["hf"], 0.03)
	}
}

func TestHRVFindsKnownPowers(t *testing.T) {
	got := figures(pipelinetest.RunAnyBlocks(t, Components(), hrvConfig, sinus(900, steady)))
	near(t, got, "hrv_lf", 2, 40*40/2, 0.03)
	near(t, got, "hrv_total_hf", 0, 20*20/2, 0.05)
	near(t, got, "hrv_total_sdnn", 0, math.Sqrt(40*40/2+20*20/2), 0.01)
}

func TestHRVSaysNothingWithoutEnoughNormalBeats(t *testing.T) {
	bigeminy := sinus(400, steady)
	for i := 0; i < len(bigeminy.Beats); i += 2 {
		bigeminy.Beats[i].Label = 'V'
	}
	for _, in := range []pipelinetest.Input{bigeminy, sinus(5, steady), {Seconds: 400}} {
		if got := figures(pipelinetest.Run(t, Components(), hrvConfig, in)); len(got) > 0 {
			t.Errorf("got %v", got)
		}
	}
	if got := figures(pipelinetest.Run(t, Components(), hrvConfig, sinus(60, steady))); got["hrv_sdnn"] == nil || got["hrv_lf"] != nil || got["hrv_total_sdann"] != nil {
		t.Errorf("one minute gives %v", got)
	}
}

// lateAF reports AF from 300 to 600 s, a minute after each end.
type lateAF struct {
	pipeline.Base
	env *pipeline.Env
}

func (o lateAF) Event(event ecg.Event) {
	if b := event.(ecg.Beat); b.T >= 360 && b.T-b.RR < 660 {
		o.env.Emit(ecg.Episode{Rhythm: ecg.AF, Start: 300, End: min(b.T, 600), Open: b.T < 660})
	}
}

func TestHRVLeavesOutAFThatIsFoundLate(t *testing.T) {
	registry := append(Components(), pipeline.DefineOperator(pipeline.Spec{Type: "af", Needs: ecg.Beats, Makes: ecg.Episodes},
		func(_ *struct{}, env *pipeline.Env) (pipeline.Operator, error) { return lateAF{env: env}, nil }))
	in := sinus(900, func(t float64) float64 {
		if t > 300 && t < 600 {
			return 0.3 * math.Sin(t*t)
		}
		return 0
	})
	got := figures(pipelinetest.RunAnyBlocks(t, registry, "operators: {af: {type: af, inputs: [ecg]}, hrv: {type: hrv, inputs: [ecg, af]}}", in))
	near(t, got, "hrv_total_sdnn", 0, math.Sqrt(40*40/2+20*20/2), 0.01)
	near(t, got, "hrv_total_intervals", 0, 600/0.8, 0.01)
}
