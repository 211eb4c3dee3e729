package shockable

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/internal/formats/record"
	"github.com/ecgflow/ecgflow/internal/formats/wfdb"
	"github.com/ecgflow/ecgflow/internal/synth"
	"github.com/ecgflow/ecgflow/internal/testutil/testenv"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
	"github.com/ecgflow/ecgflow/pipeline/pipelinetest"
)

func sine(hz float64, i int) float32 { return float32(math.Sin(2 * math.Pi * hz * float64(i) / rate)) }

func gaussian(seed uint64) func(int) float32 {
	random := rand.New(rand.NewPCG(seed, 0))
	return func(int) float32 { return float32(random.NormFloat64()) }
}

func add(x []float32, gain float32, wave func(i int) float32) []float32 {
	for i := range x {
		x[i] += gain * wave(i)
	}
	return x
}

func hum(hz float64) func(int) float32 { return func(i int) float32 { return sine(hz, i) } }

// inPlace returns a disturbance of the only lead.
func inPlace(change func(x []float32)) func([]float32) [][]float32 {
	return func(x []float32) [][]float32 { change(x); return [][]float32{x} }
}

// besideLead returns a disturbance that puts a useless lead first.
func besideLead(wave func(int) float32) func([]float32) [][]float32 {
	return func(x []float32) [][]float32 { return [][]float32{add(make([]float32, len(x)), 1, wave), x} }
}

// disturbances leave the signal from second 18 on readable.
func disturbances() map[string]func(x []float32) [][]float32 {
	return map[string]func([]float32) [][]float32{
		"inverted":       inPlace(func(x []float32) { dsp.Scale(x, x, -1, 0) }),
		"volts":          inPlace(func(x []float32) { dsp.Scale(x, x, 0.001, 0) }),
		"raw counts":     inPlace(func(x []float32) { dsp.Scale(x, x, 400, 32768) }),
		"offset":         inPlace(func(x []float32) { dsp.Scale(x, x, 1, 300) }),
		"gain up":        inPlace(func(x []float32) { dsp.Scale(x[9*rate:], x[9*rate:], 10, 0) }),
		"gain down":      inPlace(func(x []float32) { dsp.Scale(x[9*rate:], x[9*rate:], 0.1, 0) }),
		"50 Hz hum":      inPlace(func(x []float32) { add(x, 5, hum(50.1)) }),
		"60 Hz hum":      inPlace(func(x []float32) { add(x, 5, hum(59.9)) }),
		"wander":         inPlace(func(x []float32) { add(x, 2, hum(0.3)) }),
		"muscle noise":   inPlace(func(x []float32) { add(x, 0.2, gaussian(1)) }),
		"flat start":     inPlace(func(x []float32) { clear(x[:12*rate]) }),
		"one NaN":        inPlace(func(x []float32) { x[22*rate] = dsp.NaN() }),
		"one infinity":   inPlace(func(x []float32) { x[22*rate] = float32(math.Inf(1)) }),
		"long gap":       inPlace(func(x []float32) { dsp.Fill(x[3*rate:15*rate], dsp.NaN()) }),
		"early spike":    inPlace(func(x []float32) { dsp.Fill(x[rate:rate+5], 1000) }),
		"electrode step": inPlace(func(x []float32) { dsp.Scale(x[9*rate:], x[9*rate:], 1, 50) }),
		"a lead missing": besideLead(func(int) float32 { return dsp.NaN() }),
		"a lead flat":    besideLead(func(int) float32 { return 0 }),
		"a lead of hum":  besideLead(hum(50)),
		"a lead of hiss": besideLead(gaussian(2)),
	}
}

func TestDisturbanceNeitherMakesNorHidesVF(t *testing.T) {
	clean := arrest(t, rate)
	for name, disturb := range disturbances() {
		delay := 7.0
		if name == "wander" { // the network takes a swing this large for artefact, under which it is less sure
			delay = 9
		}
		t.Run(name, func(t *testing.T) { wantOneVF(t, detect(t, rate, disturb(slices.Clone(clean))...), 20, 40, delay) })
	}
}

func TestTallTWavesAreNotVF(t *testing.T) {
	for _, bpm := range []float64{60, 100, 140} {
		r, err := synth.Generate(synth.Config{Rate: rate, Script: []synth.Segment{{Rhythm: synth.Sinus, Seconds: 40, BPM: bpm}}})
		if err != nil {
			t.Fatal(err)
		}
		x := r.Columns[0]
		_, tallestR := dsp.MinMax(x)
		for _, beat := range r.Beats {
			wave := x[min(len(x), int(beat.QRSOff*rate)):min(len(x), int(beat.TOff*rate))]
			add(wave, 1.5*tallestR, func(i int) float32 { s := sine(rate/2/float64(len(wave)), i); return s * s })
		}
		if found := detect(t, rate, x).Episodes(ecg.VF); len(found) > 0 {
			t.Errorf("%g bpm: %+v", bpm, found)
		}
	}
}

func TestNoiseAloneIsNotVF(t *testing.T) {
	coloured := func(memory float32) func(int) float32 {
		next, level := gaussian(3), float32(0)
		return func(i int) float32 { level = memory*level + next(i); return level }
	}
	seconds := 600
	if testing.Short() {
		seconds = 60
	}
	for name, wave := range map[string]func(int) float32{
		"white": coloured(0), "dull": coloured(0.8), "duller": coloured(0.95), "random walk": coloured(1),
		"50 Hz": hum(50), "60 Hz": hum(60), "16.7 Hz": hum(16.7), "breathing": hum(0.3),
	} {
		if found := detect(t, rate, add(make([]float32, seconds*rate), 1, wave)).Episodes(ecg.VF); len(found) > 0 {
			t.Errorf("%s: %+v", name, found)
		}
	}
}

// realLead returns up to so many seconds of a record's first lead, at 250 Hz.
func realLead(t *testing.T, database, name string, seconds int) []float32 {
	t.Helper()
	reader, err := wfdb.Open(testenv.Data(t, database, name+".hea"))
	if err != nil {
		t.Fatal(err)
	}
	defer reader.Close()
	leads, err := record.ReadAll(reader)
	if err != nil {
		t.Fatal(err)
	}
	resampler, err := (&dsp.Resamplers{To: rate}).New(reader.Info().Signals[0].Rate)
	if err != nil {
		t.Fatal(err)
	}
	return resampler.Process(nil, leads[0])[:seconds*rate]
}

func TestDisturbedRealRhythmsAreNotVF(t *testing.T) {
	for _, name := range []string{"100", "113", "200", "214"} {
		clean := realLead(t, "mitdb", name, 60)
		for kind, disturb := range disturbances() {
			if found := detect(t, rate, disturb(slices.Clone(clean))...).Episodes(ecg.VF); len(found) > 0 {
				t.Errorf("%s, %s: %+v", name, kind, found)
			}
		}
	}
}

func TestRealVFIsFoundByAModelThatNeverSawIt(t *testing.T) {
	const onset = 214.2
	config := "operators: {vf: {type: vf, inputs: [ecg], model: ../../models/vf/folds/0.onnx}}"
	clean := realLead(t, "cudb", "cu01", 250)
	for name, disturb := range disturbances() {
		t.Run(name, func(t *testing.T) {
			in := pipelinetest.ECG(rate, disturb(slices.Clone(clean))...)
			wantOneVF(t, pipelinetest.Run(t, Components(), config, in), onset, 250, 10)
		})
	}
}
