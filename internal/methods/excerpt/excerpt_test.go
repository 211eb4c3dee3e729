package excerpt

import (
	"math"
	"slices"
	"testing"

	"github.com/ecgflow/ecgflow/internal/testutil/testenv"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
	"github.com/ecgflow/ecgflow/pipeline/pipelinetest"
)

// rows plays a signal with beats, and returns the view of each, which is nil where it is incomplete.
func rows(t *testing.T, view View, x []float32, beats []ecg.Beat) (all [][]float32) {
	t.Helper()
	recorder := pipeline.DefineOperator(pipeline.Spec{Type: "recorder", Needs: ecg.Signal | ecg.Beats, Makes: ecg.Measurements},
		func(_ *struct{}, env *pipeline.Env) (pipeline.Operator, error) {
			all = nil
			var f *Follower
			f = NewFollower(env, view.Reach, func(beat Beat) {
				row := make([]float32, view.Size)
				if !view.Fill(row, f, 0, beat) {
					row = nil
				}
				all = append(all, row)
				for _, v := range row {
					env.Emit(ecg.Measurement{Name: "value", T: beat.T, Value: float64(v)})
				}
			})
			return f, nil
		})
	in := pipelinetest.ECG(RateHz, x)
	in.Beats = beats
	pipelinetest.RunAnyBlocks(t, pipeline.Registry{recorder}, "operators: {r: {type: recorder, inputs: [ecg]}}", in)
	return all
}

func beatsAt(times ...float64) []ecg.Beat { return pipelinetest.Beats(times...).Beats }

func signal(seconds float64, f func(t float64) float64) []float32 {
	x := make([]float32, int(seconds*RateHz))
	for i := range x {
		x[i] = float32(f(float64(i) / RateHz))
	}
	return x
}

func chirp(t float64) float64 { return math.Sin(9*t*t) + 0.3*math.Exp(math.Sin(200*t)) }

func assertClose(t *testing.T, what string, got, want []float32) {
	t.Helper()
	if !slices.EqualFunc(got, want, func(a, b float32) bool { return math.Abs(float64(a-b)) <= 1e-4*(1+math.Abs(float64(b))) }) {
		t.Errorf("%s:\ngot  %.5g\nwant %.5g", what, got, want)
	}
}

func TestViewsEqualNumPysAndPyWavelets(t *testing.T) {
	x, beats := signal(5, chirp), beatsAt(1, 2, 2.5)
	var want map[string][]float32
	testenv.Oracle(t, "testdata/oracle.py", map[string]any{"signal": x, "peak": 2 * RateHz, "half": RateHz / 4}, &want)
	for name, view := range map[string]View{
		"stretched": Stretched(BeatSamples), "segment": Segment(), "statistics": SegmentStatistics(), "cycle": Cycle(),
	} {
		assertClose(t, name, rows(t, view, x, beats)[1], want[name])
	}
	assertClose(t, "bands", rows(t, Features(), x, beats)[1][4:], want["bands"])
}

func TestIntervalsStopAtGapsAndAtTheHorizon(t *testing.T) {
	beats := beatsAt(1, 2, 2.5, 4, 6, 7, 13)
	beats[4].RR = 0
	got := rows(t, Features(), signal(15, chirp), beats)
	for i, want := range [][]float32{ // previous, next, mean, local
		{1, 1, 1, 1}, {1, 0.5, 1, 1}, {0.5, 1.5, 0.75, 1}, {1.5, 1, 1, 1}, {1, 1, 1, 1}, {1, 1, 1, 1}, {6, 2, 2, 2},
	} {
		assertClose(t, "intervals", got[i][:4], want)
	}
}

func TestMissingSamplesLeaveNoView(t *testing.T) {
	x := signal(8, chirp)
	x[4*RateHz+10] = ecg.MissingSample()
	for _, view := range []View{Stretched(PatchSamples), Segment(), SegmentStatistics(), Cycle(), Features()} {
		var whole []bool
		for _, row := range rows(t, view, x, beatsAt(0.1, 2, 4, 6, 7.9)) {
			whole = append(whole, row != nil)
		}
		if !slices.Equal(whole, []bool{false, true, false, true, false}) {
			t.Errorf("view of %d values: whole is %v", view.Size, whole)
		}
	}
}

func TestStatisticsOfSilenceAreZero(t *testing.T) {
	got := slices.Repeat([]float32{1}, StatisticCount)
	Statistics(got, make([]float32, 9))
	assertClose(t, "statistics", got, make([]float32, StatisticCount))
}
