package classify

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/ecgflow/ecgflow/internal/eval/score"
	"github.com/ecgflow/ecgflow/internal/formats"
	"github.com/ecgflow/ecgflow/internal/testutil/testenv"
	"github.com/ecgflow/ecgflow/operators/beat"
	"github.com/ecgflow/ecgflow/operators/filter"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
	"github.com/ecgflow/ecgflow/pipeline/pipelinetest"
)

func afterMetronome(operator string) string {
	return "operators: {qrs: {type: metronome, inputs: [ecg]}, own: {inputs: [ecg, qrs], type: " + operator + "}}"
}

// Record 119 is among the training records. This shows that each config gives its model what the recipe gave it,
// and says nothing about other patients.
func TestEachConfigKnowsItsTrainingBeats(t *testing.T) {
	const seconds = 60
	path := testenv.Data(t, "mitdb", "119.hea")
	_, columns, err := formats.Load(path, formats.Options{})
	if err != nil {
		t.Fatal(err)
	}
	reference, err := score.ReadReference(strings.TrimSuffix(path, ".hea"), "atr")
	if err != nil {
		t.Fatal(err)
	}
	all := slices.Concat(Components(), filter.Components(), beat.Components())
	for _, config := range []string{
		"barberis", "banha", "banha\noperators: {beats: {classifier: knn}}", "ferretti", "ferretti\noperators: {beats: {network: statistics}}",
	} {
		result := pipelinetest.RunAnyBlocks(t, all, "extends: "+config, pipelinetest.ECG(360, columns[0][:seconds*360]))
		right, total := map[byte]int{}, map[byte]int{}
		for _, want := range reference.Beats {
			if want.T < 1 || want.T > seconds-1 {
				continue
			}
			total[want.Class]++
			if slices.ContainsFunc(pipelinetest.Events[ecg.Beat](result), func(b ecg.Beat) bool {
				return b.Label == want.Class && math.Abs(b.T-want.T) < score.MatchSeconds
			}) {
				right[want.Class]++
			}
		}
		for _, class := range []byte("NV") {
			if total[class] < 10 || right[class] < total[class]*8/10 {
				t.Errorf("%q: %d of %d %c beats are right", config, right[class], total[class], class)
			}
		}
	}
}

// spikes has a narrow peak at every whole second.
func spikes(t float64) float64 { return math.Exp(-math.Pow((t-math.Round(t))/0.012, 2)) }

func TestOnlyBeatsWithMissingSamplesBecomeUnknown(t *testing.T) {
	x := sample(360, 9.1, spikes)
	x[4*360+5] = ecg.LeadOffSample()
	for operator, want := range map[string]string{
		fmt.Sprintf("barberis_beats, model: %q", picker(t, []int{1, 260}, 0, 0, 130, 0, 0)): "QVVVQVVVV",
		fmt.Sprintf("ferretti_beats, model: %q", picker(t, []int{1, 500}, 0, 0, 0, 250, 0)): "QSSSQSSSS",
		"beat_outliers": "QNNNQNNNN",
	} {
		if got := labels(pipelinetest.RunAnyBlocks(t, registry(0.25), afterMetronome(operator), pipelinetest.ECG(360, x))); got != want {
			t.Errorf("%s: got %s, want %s", operator, got, want)
		}
	}
}

func TestBeatsUnlikeEveryPrototypeAreOutliers(t *testing.T) {
	// Beat 2 drowns in hum, and beat 4 is flat.
	hum := sample(360, 6.5, func(t float64) float64 {
		switch math.Round(t) {
		case 2:
			return spikes(t) + math.Sin(100*math.Pi*t)
		case 4:
			return 0
		}
		return spikes(t)
	})
	in := pipelinetest.ECG(360, make([]float32, len(hum)), hum)
	for settings, want := range map[string]string{"lead: ECG2": "QNQNQNN", "lead: ecg2, similarity: -1": "QNNNQNN", "similarity: 0": "QQQQQQQ"} {
		if got := labels(pipelinetest.RunAnyBlocks(t, registry(0.25), afterMetronome("beat_outliers, "+settings), in)); got != want {
			t.Errorf("%s: got %s, want %s", settings, got, want)
		}
	}
}

func TestPublishedMethodsSayWhatTheyNeed(t *testing.T) {
	check := func(operator string, rate float64, want string) {
		t.Helper()
		_, err := pipelinetest.Try(registry(1), afterMetronome(operator), pipelinetest.ECG(rate, make([]float32, 100)))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", operator, err, want)
		}
	}
	model := func(text string) string { return fmt.Sprintf(", model: %q", save(t, []byte(text))) }
	for _, operator := range []string{"barberis_beats", "ferretti_beats", "banha_beats", "beat_outliers"} {
		check(operator, 250, "at 360 Hz, and is given one at 250 Hz: put a resample operator with rate: 360Hz")
		check(operator+", lead: v5", 360, `no lead "v5"`)
		check(operator+", model: nowhere", 360, "nowhere")
		check(operator+model("text"), 360, "not a")
	}
	check(fmt.Sprintf("barberis_beats, model: %q", picker(t, []int{1, 100}, 0)), 360, "one input of 260 values")
	check("beat_outliers"+model(`{"points": []}`), 360, "no prototypes")
	check("beat_outliers"+model(`{"points": [[1]]}`), 360, "216 samples")
	ones := "[" + strings.Repeat("1,", 23) + "1]"
	check("banha_beats"+model(`{"labels": ["N", ""], "neighbours": 1, "scale": `+ones+`, "points": [{"at": `+ones+`}]}`), 360, `"" is not one of`)
}
