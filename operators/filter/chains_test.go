package filter

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/ecgflow/ecgflow/configs"
	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/internal/formats"
	"github.com/ecgflow/ecgflow/internal/testutil/testenv"
	"github.com/ecgflow/ecgflow/operators/beat"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
	"github.com/ecgflow/ecgflow/pipeline/pipelinetest"
)

// twoMinutes returns the start of a record's first signal, which is at 360 Hz.
func twoMinutes(t *testing.T, database, name string) []float32 {
	reader, err := formats.Open(testenv.Data(t, database, name), formats.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer reader.Close()
	columns := reader.Info().Columns(120*rate, 0)
	if _, err := reader.Read(columns, 120*rate); err != nil {
		t.Fatal(err)
	}
	return columns[0]
}

// similarity is Banha's measure: the mean cosine between beats, from 200 ms
// before to 400 ms after the R peak. Each beat's mean is removed first.
func similarity(a, b []float32, beats []ecg.Beat) (mean float64) {
	for _, r := range beats {
		cut := func(x []float32) []float32 {
			x = slices.Clone(x[int((r.T-0.2)*rate):][:0.6*rate])
			dsp.Scale(x, x, 1, -dsp.Mean(x))
			return x
		}
		x, y := cut(a), cut(b)
		mean += float64(dsp.Dot(x, y)) / math.Sqrt(float64(dsp.SumSquares(x)*dsp.SumSquares(y))) / float64(len(beats))
	}
	return mean
}

// Recorded muscle noise and wander, 0.2 mV RMS of each, and simulated hum of 0.1 mV are added to clean records.
func TestTheWorksChainsRestoreRealBeats(t *testing.T) {
	noise := make([]float32, 120*rate)
	for i := range noise {
		noise[i] = float32(wave(50, 0.1)(float64(i) / rate))
	}
	for _, name := range []string{"ma", "bw"} {
		x := twoMinutes(t, "nstdb", name)
		dsp.Scale(x, x, 1, -dsp.Mean(x))
		dsp.Axpy(noise, 0.2/float32(math.Sqrt(float64(dsp.SumSquares(x))/float64(len(x)))), x)
	}
	records := []string{"100", "103", "112", "115", "117", "119", "122", "123", "209", "220"}
	if testing.Short() {
		records = records[:2]
	}
	chains := []string{"clean-ferretti", "clean-banha", "clean-barberis", "clean-de-vitis"}
	scores := map[string]float64{}
	for _, name := range records {
		clean := twoMinutes(t, "mitdb", name)
		found := pipelinetest.Run(t, beat.Components(), "operators: {qrs: {type: qrs, inputs: [ecg]}}", pipelinetest.ECG(rate, clean))
		beats := slices.DeleteFunc(pipelinetest.Events[ecg.Beat](found), func(b ecg.Beat) bool { return b.T < 1 || b.T > 119 })
		noisy := slices.Clone(clean)
		dsp.Axpy(noisy, 1, noise)
		scores["noisy"] += similarity(noisy, clean, beats) / float64(len(records))
		for _, chain := range chains {
			config, err := configs.Find(chain)
			if err != nil {
				t.Fatal(err)
			}
			text := strings.Replace(string(config.YAML), "operators:", "operators:\n  out: {type: resample, inputs: [clean], rate: 360Hz}", 1)
			cleaned := pipelinetest.Run(t, Components(), text, pipelinetest.ECG(rate, noisy)).Streams[0].Columns[0]
			scores[chain] += similarity(cleaned, clean, beats) / float64(len(records))
		}
	}
	for _, chain := range chains {
		t.Logf("%s: %.3f, from %.3f", chain, scores[chain], scores["noisy"])
		if !(scores[chain] > scores["noisy"]) {
			t.Errorf("%s does not help", chain)
		}
	}
}
