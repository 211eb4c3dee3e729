package lead

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ecgflow/ecgflow/internal/eval/score"
	"github.com/ecgflow/ecgflow/internal/formats"
	"github.com/ecgflow/ecgflow/internal/testutil/onnxtest"
	"github.com/ecgflow/ecgflow/internal/testutil/testenv"
	"github.com/ecgflow/ecgflow/operators/beat"
	"github.com/ecgflow/ecgflow/operators/filter"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
	"github.com/ecgflow/ecgflow/pipeline/pipelinetest"
)

func placementsOf(r *pipelinetest.Result) (found []int) {
	for _, event := range r.Events {
		if placement, ok := placementIn(event); ok {
			found = append(found, placement)
		}
	}
	return found
}

// ballots returns a beat a second, each of which points up only in the lead that its digit names, or is flat for 0.
func ballots(digits string) pipelinetest.Input {
	var columns [][]float32
	for _, lead := range []byte("123") {
		columns = append(columns, sampled(float64(len(digits))+1.5, rate, func(t float64) float64 {
			i := int(math.Round(t)) - 1
			if i < 0 || i >= len(digits) || digits[i] == '0' {
				return 0
			}
			peak := math.Exp(-math.Pow((t-math.Round(t))/0.03, 2))
			if digits[i] != lead {
				return -peak
			}
			return peak
		}))
	}
	in := pipelinetest.ECG(rate, columns...)
	for i := range digits {
		in.Beats = append(in.Beats, ecg.Beat{T: float64(i + 1), RR: 1, Label: 'N'})
	}
	return in
}

func TestBeatsVoteInBlocksAndBlocksVoteToo(t *testing.T) {
	var g onnxtest.Graph // scores each placement by the peak of one lead
	model := filepath.Join(t.TempDir(), "peaks.onnx")
	if err := os.WriteFile(model, g.File(g.Node("Gather", onnxtest.Attributes{"axis": 1}, g.Input(1, 600), g.Integers(100, 300, 500))), 0o600); err != nil {
		t.Fatal(err)
	}
	const twos, threes, mostlyTwos = "2222222222", "3333333333", "3232323222"
	for _, c := range []struct {
		digits string
		blocks int
		want   []int
	}{
		{"1331", 15, []int{1}},
		{"000000000000", 15, nil},
		{"00000000" + threes, 15, []int{3}},
		{mostlyTwos + threes + mostlyTwos, 15, []int{2}}, // though most beats say 3
		{twos + twos + twos + threes + threes, 15, []int{2}},
		{twos + twos + twos + threes + threes, 3, []int{2, 3}},
	} {
		settings := fmt.Sprintf("patch_placement, polarity: I-III, model: %q, blocks: %d", model, c.blocks)
		if got := placementsOf(pipelinetest.RunAnyBlocks(t, Components(), config(settings), ballots(c.digits))); !slices.Equal(got, c.want) {
			t.Errorf("%s in %d blocks: got %v, want %v", c.digits, c.blocks, got, c.want)
		}
	}
}

// The hearts are real and held out of training. The patches are simulated.
func TestTheConfigFindsSimulatedPlacements(t *testing.T) {
	registry := slices.Concat(Components(), filter.Components(), beat.Components())
	right, total := 0, 0
	for _, name := range slices.Sorted(slices.Values(score.Split("ludb", "test"))) {
		_, leads, err := formats.Load(testenv.Data(t, "ludb", name+".hea"), formats.Options{})
		if err != nil {
			t.Fatal(err)
		}
		placement := 1 + total%placements
		degrees := geometryOf(placement).degrees
		degrees[2] += 180 // the config's polarity
		in := worn([3]float32{}, still(10, 0, 0, 1))
		in.Streams[0].Format.Rate = 500
		for lead := range degrees {
			sin, cos := math.Sincos(degrees[lead] * math.Pi / 180)
			in.Streams[0].Columns[lead] = make([]float32, len(leads[0]))
			for k, one := range leads[0] {
				in.Streams[0].Columns[lead][k] = float32(cos)*one + float32(sin/math.Sqrt(3))*(2*leads[1][k]-one)
			}
		}
		run := pipelinetest.Run
		if total++; total == 1 {
			run = pipelinetest.RunAnyBlocks
		}
		if slices.Equal(placementsOf(run(t, registry, "extends: patch-placement", in)), []int{placement}) {
			right++
		}
	}
	if t.Logf("%d of %d are right", right, total); total == 0 || right < total*8/10 {
		t.Fail()
	}
}

func TestPlacementSaysWhatItNeeds(t *testing.T) {
	slow, two := ballots("1"), ballots("1")
	slow.Streams[0].Format.Rate = 50
	two.Streams = pipelinetest.ECG(rate, two.Streams[0].Columns[:2]...).Streams
	for want, in := range map[string]pipelinetest.Input{"100 Hz or more": slow, "leads I, II and III": two} {
		if _, err := pipelinetest.Try(Components(), config("patch_placement, polarity: I-III"), in); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
