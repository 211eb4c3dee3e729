package filter

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/internal/testutil/testenv"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
	"github.com/ecgflow/ecgflow/pipeline/pipelinetest"
)

const rate = 360

func config(settings string) string {
	return "operators: {out: {inputs: [ecg], type: " + settings + "}}"
}

// simulate returns beats with an R peak at each whole second, plus a disturbance.
func simulate(seconds int, disturbance func(t float64) float64) []float32 {
	x := make([]float32, seconds*rate+1)
	for i := range x {
		t := float64(i) / rate
		bump := func(at, width float64) float64 { return math.Exp(-math.Pow(math.Remainder(t-at, 1)/width, 2)) }
		x[i] = float32(bump(0, 0.02) + 0.25*bump(0.28, 0.05) + disturbance(t))
	}
	return x
}

func none(float64) float64 { return 0 }

func wave(hz, size float64) func(float64) float64 {
	return func(t float64) float64 { return size * math.Sin(2*math.Pi*hz*t) }
}

func hiss() func(float64) float64 {
	random := rand.New(rand.NewPCG(1, 2))
	return func(float64) float64 { return 0.05 * random.NormFloat64() }
}

func apply(t *testing.T, settings string, x []float32) []float32 {
	return pipelinetest.Run(t, Components(), config(settings), pipelinetest.ECG(rate, x)).Streams[0].Columns[0]
}

func TestValuesMatchSciPyAndPyWavelets(t *testing.T) {
	var want struct {
		Filtered map[string]struct {
			Samples   []float32
			Tolerance float32
		}
		DB2 [2][]float32
	}
	noise := hiss()
	x := simulate(20, func(t float64) float64 { return noise(t) + wave(0.2, 0.5)(t) })
	testenv.Oracle(t, "testdata/oracle.py", x, &want)
	same := func(name string, got, want []float32, tolerance float32) {
		if len(got) != len(want) || len(got) == 0 {
			t.Fatalf("%s: %d samples, want %d", name, len(got), len(want))
		}
		dsp.Axpy(want, -1, got)
		if lo, hi := dsp.MinMax(want); max(-lo, hi) > tolerance || dsp.FirstGap(got) < len(got) {
			t.Errorf("%s: off by %g mV", name, max(-lo, hi))
		}
	}
	for settings, c := range want.Filtered {
		same(settings, apply(t, settings, x), c.Samples, c.Tolerance)
	}
	db2, _ := dsp.WaveletNamed("db2")
	approximation, detail := db2.Step(nil, nil, x)
	same("db2 approximation", approximation, want.DB2[0], 1e-6)
	same("db2 detail", detail, want.DB2[1], 1e-6)
}

func TestPeaksAndGapsStayInPlaceForAnyBlocks(t *testing.T) {
	for _, settings := range []string{
		"resample, rate: 130.5", "resample, rate: 1kHz", "resample, rate: 360",
		"bandpass, low: 0.5, high: 40", "bandpass, low: 0.5, high: 25, order: 3, phase: causal",
		"notch, frequency: 50", "comb, frequency: 60, phase: zero", "fir, high: 40", "moving_average",
		"baseline", "baseline, method: median", "baseline, method: regression",
		"wavelet", "wavelet, wavelet: db6, shrink: none, low: 0.35, high: 45",
	} {
		t.Run(settings, func(t *testing.T) {
			const start = 100*rate + 7
			broken, whole := simulate(12, none)[7:], simulate(12, none)[7:]
			dsp.Fill(broken[3*rate-7:4*rate-7], ecg.LeadOffSample())
			in := pipelinetest.ECG(rate, broken, whole)
			in.Streams[0].Start = start
			out := pipelinetest.RunAnyBlocks(t, Components(), config(settings), in).Streams[0]
			period := 1 / out.Format.Rate
			at := func(i int) float64 { return float64(out.Start+int64(i))*period - 100 }
			for i, v := range out.Columns[0] {
				inside, outside := at(i) > 3+period && at(i) < 4-period, at(i) < 3-period || at(i) > 4+period
				if inside && !ecg.IsLeadOff(v) || outside && dsp.IsGap(v) || dsp.IsGap(out.Columns[1][i]) {
					t.Fatalf("at %g s the leads are %g and %g", at(i), v, out.Columns[1][i])
				}
			}
			from := out.Format.Count(7.5)
			beat := out.Columns[0][from : from+out.Format.Count(1)]
			if peak := at(from + slices.Index(beat, slices.Max(beat))); math.Abs(peak-8) > 0.004 {
				t.Errorf("the peak moved from 8 s to %g s", peak)
			}
			if end := at(len(out.Columns[0])); end < 12 || end > 12+period+1.0/rate {
				t.Errorf("the output ends at %g s", end)
			}
		})
	}
}

func TestDisturbancesAreRemoved(t *testing.T) {
	for _, c := range []struct {
		settings    string
		disturbance func(float64) float64
		leftAtMost  float32 // of its power
	}{
		{"notch, frequency: 50", wave(50, 1), 1e-3},
		{"comb, frequency: 50", wave(150, 1), 1e-3},
		{"baseline", wave(0.15, 1), 0.01},
		{"baseline, method: regression", wave(0.15, 1), 0.01},
		{"wavelet", hiss(), 0.3},
		{"wavelet, wavelet: db4, levels: 5", hiss(), 0.3},
		{"wavelet, wavelet: quadratic_spline, levels: 6", hiss(), 0.6},
	} {
		clean, noisy := simulate(20, none), simulate(20, c.disturbance)
		power := func(x []float32) float32 {
			dsp.Axpy(x, -1, clean)
			return dsp.SumSquares(x[3*rate : 17*rate])
		}
		if left := power(apply(t, c.settings, noisy)) / power(noisy); !(left <= c.leftAtMost) {
			t.Errorf("%s leaves %g of the disturbance", c.settings, left)
		}
	}
}

func TestWrongSettingsNameTheirCause(t *testing.T) {
	for settings, want := range map[string]string{
		"bandpass, high: 200":            "high: 200 Hz must be below 180 Hz",
		"fir, low: 180":                  "low: 180 Hz must be below 180 Hz",
		"notch, frequency: 400":          "frequency: 400 Hz must be below 180 Hz",
		"wavelet, high: 200":             "high: 200 Hz must be below 180 Hz",
		"bandpass":                       "give low, high or both",
		"bandpass, low: 40, high: 0.5":   "must be below high",
		"bandpass, low: 1e-9":            "to settle",
		"bandpass, high: 1e-300":         "to settle",
		"comb, frequency: 50, width: 40": "at most half the frequency",
		"fir, low: 1e-9":                 "length: must be given",
		"fir, high: 40, length: 1ms":     "under three taps",
		"fir, high: 40, taps: [1]":       "cannot be given together",
		"baseline, window: 1ms":          "under three samples",
		"wavelet, shrink: none":          "nothing to do",
		"wavelet, low: 1e-9":             "octaves below",
		"wavelet, low: 40, high: 45":     "no whole octave",
	} {
		_, err := pipelinetest.Try(Components(), config(settings), pipelinetest.ECG(rate, simulate(1, none)))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", settings, err, want)
		}
	}
}
