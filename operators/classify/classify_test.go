package classify

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/ecgflow/ecgflow/internal/testutil/onnxtest"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
	"github.com/ecgflow/ecgflow/pipeline/pipelinetest"
)

func save(t *testing.T, file []byte) string {
	path := filepath.Join(t.TempDir(), "model.onnx")
	if err := os.WriteFile(path, file, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// picker writes a model whose scores are the values at some places of its flattened input.
func picker(t *testing.T, shape []int, places ...int64) string {
	var g onnxtest.Graph
	flat := g.Node("Flatten", onnxtest.Attributes{"axis": 0}, g.Input(shape...))
	return save(t, g.File(g.Node("Gather", onnxtest.Attributes{"axis": 1}, flat, g.Integers(places...))))
}

func sample(rate, seconds float64, f func(t float64) float64) []float32 {
	x := make([]float32, int(rate*seconds))
	for i := range x {
		x[i] = float32(f(float64(i) / rate))
	}
	return x
}

// metronome stands for a detector: it finds a beat at every whole second, some time later.
type metronome struct {
	pipeline.Base
	env   *pipeline.Env
	delay float64
}

func (m *metronome) Block(block *ecg.Block) {
	for t := math.Floor(block.Time(0)-m.delay) + 1; t+m.delay <= block.Time(block.Len()); t++ {
		if t >= 0 {
			m.env.Reached(t + m.delay)
			m.env.Emit(ecg.Beat{T: t, RR: 1, Label: 'N'})
		}
	}
}

func registry(delay float64) pipeline.Registry {
	return append(Components(), pipeline.DefineOperator(pipeline.Spec{Type: "metronome", Needs: ecg.Signal, Makes: ecg.Beats},
		func(_ *struct{}, env *pipeline.Env) (pipeline.Operator, error) {
			env.LookAhead(delay)
			return &metronome{env: env, delay: delay}, nil
		}))
}

func config(operator, model, settings string) string {
	if operator == "onnx_beats" {
		return fmt.Sprintf("operators: {qrs: {type: metronome, inputs: [ecg]}, own: {type: onnx_beats, inputs: [ecg, qrs], model: %q, %s}}", model, settings)
	}
	return fmt.Sprintf("operators: {own: {type: onnx_windows, inputs: [ecg], model: %q, %s}}", model, settings)
}

func labels(r *pipelinetest.Result) (all string) {
	for _, beat := range pipelinetest.Events[ecg.Beat](r) {
		all += string(beat.Label)
	}
	return all
}

func TestBeatsAreLabelledFromTheirOwnWindow(t *testing.T) {
	// The score for V is the sample at the R peak, and that for N one beside it. Beats 2 and 6 point up.
	pipe := config("onnx_beats", picker(t, []int{0, 1, 80}, 26, 20), "rate: 100Hz, window: 0.8s, before: 0.2s, labels: [N, V]")
	for _, rate := range []float64{100, 128, 360} {
		for _, delay := range []float64{0.25, 1.5} {
			x := sample(rate, 9.5, func(t float64) float64 {
				beat := math.Round(t)
				return math.Copysign(math.Exp(-(t-beat)*(t-beat)/4e-4), 0.5-math.Abs(math.Mod(beat, 4)-2))
			})
			x[int(4.3*rate)] = ecg.MissingSample()
			// The first window starts before the stream, and the last ends after it.
			want := map[float64]string{0.25: "QNVNQNVNNQ", 1.5: "QNVNQNVNN"}[delay]
			if got := labels(pipelinetest.RunAnyBlocks(t, registry(delay), pipe, pipelinetest.ECG(rate, x))); got != want {
				t.Errorf("at %g Hz and a delay of %g s: got %s, want %s", rate, delay, got, want)
			}
		}
	}
}

func TestBeatsOfASourcePassThrough(t *testing.T) {
	pipe := fmt.Sprintf("operators: {own: {type: onnx_beats, inputs: [ecg], model: %q, rate: 100Hz, window: 1s, labels: [V, F]}}",
		picker(t, []int{1, 100}, 0))
	alone := pipelinetest.Beats(1, 2, 3)
	withSignal := pipelinetest.ECG(100, make([]float32, 500))
	withSignal.Beats = alone.Beats
	for _, input := range []pipelinetest.Input{alone, withSignal} {
		if got := labels(pipelinetest.RunAnyBlocks(t, Components(), pipe, input)); got != "NNN" {
			t.Errorf("got %s", got)
		}
	}
}

func TestWindowsJoinIntoEpisodes(t *testing.T) {
	pipe := config("onnx_windows", picker(t, []int{0, 0, 0}, 100), "rate: 100Hz, window: 2s, every: 1s, labels: [normal, af], report: af")
	x := sample(250, 30, func(t float64) float64 {
		if 4.5 < t && t < 8.5 || t > 14.5 {
			return 1
		}
		return 0
	})
	x[20*250+100] = ecg.MissingSample()
	result := pipelinetest.RunAnyBlocks(t, Components(), pipe, pipelinetest.ECG(250, x))
	want := []ecg.Episode{{Rhythm: "af", Start: 4, End: 9}, {Rhythm: "af", Start: 14, End: 20, Cut: true}, {Rhythm: "af", Start: 21, End: 30, Cut: true}}
	if got := result.Episodes("af"); !reflect.DeepEqual(got, want) || len(result.Episodes("normal")) > 0 {
		t.Errorf("got %v, want %v", result.Events, want)
	}
	if first := result.Events[0].(ecg.Episode); !first.Open || math.Abs(result.Known[0]-6) > 0.01 {
		t.Errorf("%v became known at %g s, want it open at 6 s", first, result.Known[0])
	}
}

func TestTheModelSeesWhatTheSettingsSay(t *testing.T) {
	ramp := sample(10, 0.5, func(t float64) float64 { return 1 + 10*t }) // 1 2 3 4 5
	input := pipelinetest.ECG(10, ramp, slices.Repeat([]float32{7}, 5))
	for _, c := range []struct {
		shape    []int
		settings string
		want     [2]float64 // the input's first two values, after activation
	}{
		{[]int{5}, "gain: 2, offset: -1", [2]float64{1, 3}},
		{[]int{0, 5}, "scaling: center", [2]float64{-2, -1}},
		{[]int{1, 1, 5}, "scaling: zscore", [2]float64{-math.Sqrt2, -1 / math.Sqrt2}},
		{[]int{0, 0, 1}, "scaling: minmax", [2]float64{0, 0.25}},
		{[]int{1, 5}, "scaling: zscore, leads: ecg2", [2]float64{0, 0}},
		{[]int{1, 5, 2}, "gain: 1", [2]float64{1, 7}},
		{[]int{0, 2}, "leads: [ECG2, ecg1]", [2]float64{7, 1}},
		{[]int{0, 0, 0}, "leads: [ecg2, ecg1]", [2]float64{7, 7}},
		{[]int{1, 1, 2, 5}, "activation: softmax", [2]float64{0.268941, 0.731059}},
		{[]int{1, 5}, "activation: sigmoid", [2]float64{0.731059, 0.880797}},
	} {
		pipe := config("onnx_windows", picker(t, c.shape, 0, 1), "rate: 10Hz, window: 0.5s, labels: [a, b], measure: true, "+c.settings)
		got := pipelinetest.Events[ecg.Measurement](pipelinetest.Run(t, Components(), pipe, input))
		if len(got) != 2 || got[1].Name != "b_probability" || !(math.Hypot(got[0].Value-c.want[0], got[1].Value-c.want[1]) < 1e-5) {
			t.Errorf("shape %v with %s: got %v, want %v", c.shape, c.settings, got, c.want)
		}
	}
}

func TestMistakesAreNamed(t *testing.T) {
	var odd, two onnxtest.Graph
	good := picker(t, []int{0, 1, 100}, 0, 1)
	for _, c := range []struct{ operator, model, settings, want string }{
		{"onnx_windows", "nowhere.onnx", "labels: [a, b]", "nowhere.onnx"},
		{"onnx_windows", t.TempDir(), "labels: [a, b]", "is not a file"},
		{"onnx_windows", save(t, []byte("text")), "labels: [a, b]", "not a valid ONNX model"},
		{"onnx_windows", save(t, odd.File(odd.Node("DFT", nil, odd.Input(1, 100)))), "labels: [a]", `unsupported operator "DFT"`},
		{"onnx_windows", save(t, two.File(two.Input(1, 100), two.Input(1, 4))), "labels: [a]", "has 2 inputs"},
		{"onnx_windows", picker(t, []int{0, 1, 360}, 0), "labels: [a]", "it has 100 samples, but the model's input has shape [1 1 360]"},
		{"onnx_windows", picker(t, []int{1, 12, 100}, 0), "labels: [a]", "takes 12 leads"},
		{"onnx_windows", picker(t, []int{2, 3, 100}, 0), "labels: [a]", "only one axis of leads"},
		{"onnx_windows", picker(t, []int{1, 100}, 0), "labels: [a], activation: softmax", "use sigmoid"},
		{"onnx_windows", good, "labels: [a, b, c]", "there are 3"},
		{"onnx_windows", good, "labels: [a, a]", "given twice"},
		{"onnx_windows", good, "labels: [a, A b]", "lower-case"},
		{"onnx_windows", good, "labels: [a, b], report: c", "not among the labels"},
		{"onnx_windows", good, "labels: [a, b], leads: [ecg1, ecg2]", "2 are named"},
		{"onnx_windows", good, "labels: [a, b], leads: v5", `no lead "v5"`},
		{"onnx_beats", good, "labels: [N, PVC]", `"PVC" is not one of`},
		{"onnx_beats", good, "labels: [V]", "at least two"},
		{"onnx_beats", good, "labels: [N, V], before: 2s", "longer than the window"},
	} {
		pipe := config(c.operator, c.model, "rate: 100Hz, window: 1s, "+c.settings)
		if _, err := pipelinetest.Try(registry(1), pipe, pipelinetest.ECG(100, make([]float32, 100))); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}
