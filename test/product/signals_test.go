package product

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/ecgflow/ecgflow"
	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/internal/eval/score"
	"github.com/ecgflow/ecgflow/internal/formats"
	"github.com/ecgflow/ecgflow/internal/testutil/testenv"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
	"github.com/ecgflow/ecgflow/pipeline/pipelinetest"
)

// excerpt returns seconds of a real record.
func excerpt(t *testing.T, database, name string, from, to float64) pipelinetest.Input {
	t.Helper()
	info, columns, err := formats.Load(testenv.Data(t, database, name), formats.Options{})
	if err != nil {
		t.Fatal(err)
	}
	for i := range columns {
		columns[i] = columns[i][int(from*info.FrameRate):int(to*info.FrameRate)]
	}
	return pipelinetest.ECG(info.FrameRate, columns...)
}

// trace is a record that a test disturbs.
type trace struct {
	*pipelinetest.Stream
	beats []float64
}

// change alters every lead between two seconds.
func (r *trace) change(from, to float64, f func(t float64, v float32) float32) {
	for _, column := range r.Columns {
		for i := r.Format.Count(from); i < min(len(column), r.Format.Count(to)); i++ {
			column[i] = f(float64(i)/r.Format.Rate, column[i])
		}
	}
}

func (r *trace) resample(rate float64) {
	for i, column := range r.Columns {
		resampler, _ := (&dsp.Resamplers{To: rate}).New(r.Format.Rate)
		r.Columns[i] = resampler.Flush(resampler.Process(nil, column))
	}
	r.Format.Rate = rate
}

const traceSeconds = 180

func sinusTrace(t *testing.T, leads int) (pipelinetest.Input, *trace) {
	in := excerpt(t, "mitdb", "100", 0, traceSeconds)
	r := &trace{Stream: &in.Streams[0]}
	r.Columns, r.Format.Leads = r.Columns[:leads], r.Format.Leads[:leads]
	reference, err := score.ReadReference(testenv.Data(t, "mitdb", "100"), "atr")
	if err != nil {
		t.Fatal(err)
	}
	for _, beat := range reference.Beats {
		if beat.T < traceSeconds-1 {
			r.beats = append(r.beats, beat.T)
		}
	}
	return in, r
}

func constant(v float32) func(float64, float32) float32 {
	return func(float64, float32) float32 { return v }
}
func scaled(gain float32) func(float64, float32) float32 {
	return func(_ float64, v float32) float32 { return gain * v }
}

func hum(hertz float64) func(*trace) {
	return func(r *trace) {
		r.change(0, traceSeconds, func(t float64, v float32) float32 { return v + float32(3*math.Sin(2*math.Pi*hertz*t)) })
	}
}

func tallTWaves(r *trace) {
	for _, beat := range r.beats {
		r.change(beat+0.1, beat+0.5, func(t float64, v float32) float32 {
			return v + float32(2*math.Exp(-math.Pow((t-beat-0.3)/0.05, 2)/2))
		})
	}
}

func TestDisturbedSignalsKeepTheirBeatsAndRaiseNoArrest(t *testing.T) {
	for name, test := range map[string]struct {
		disturb  func(*trace)
		from, to float64 // the disturbed seconds
		leads    int
	}{
		"inverted":     {disturb: func(r *trace) { r.change(0, traceSeconds, scaled(-1)) }},
		"tall T":       {disturb: tallTWaves},
		"50 Hz":        {disturb: func(r *trace) { r.resample(50) }},
		"130 Hz":       {disturb: func(r *trace) { r.resample(130) }},
		"2000 Hz":      {disturb: func(r *trace) { r.resample(2000) }},
		"50 Hz hum":    {disturb: hum(50)},
		"60 Hz hum":    {disturb: hum(60)},
		"flat start":   {disturb: func(r *trace) { r.change(0, 30, constant(0)) }, to: 30},
		"one NaN":      {disturb: func(r *trace) { r.Columns[0][20000] = ecg.MissingSample() }},
		"infinity":     {disturb: func(r *trace) { r.Columns[0][20000] = float32(math.Inf(1)) }},
		"largest":      {disturb: func(r *trace) { r.Columns[0][20000] = math.MaxFloat32 }, from: 55, to: 56},
		"long gap":     {disturb: func(r *trace) { r.change(60, 120, constant(ecg.MissingSample())) }, from: 60, to: 120},
		"zeros":        {disturb: func(r *trace) { r.change(60, 120, constant(0)) }, from: 60, to: 120},
		"early spike":  {disturb: func(r *trace) { r.change(1.4, 1.45, constant(100)) }, from: 1, to: 2},
		"later spike":  {disturb: func(r *trace) { r.change(60, 60.05, constant(100)) }, from: 60, to: 61},
		"gain up":      {disturb: func(r *trace) { r.change(90, traceSeconds, scaled(10)) }, from: 90, to: 91},
		"gain down":    {disturb: func(r *trace) { r.change(90, traceSeconds, scaled(0.1)) }, from: 90, to: 91},
		"gain to 1/4":  {disturb: func(r *trace) { r.change(90, traceSeconds, scaled(0.25)) }, from: 90, to: 91},
		"large offset": {disturb: func(r *trace) { r.change(0, traceSeconds, func(_ float64, v float32) float32 { return v + 300 }) }},
		"raw counts": {disturb: func(r *trace) {
			r.Format.Unit = ""
			r.change(0, traceSeconds, func(_ float64, v float32) float32 { return 200*v + 1024 })
		}},
		"a lead is zero":    {disturb: func(r *trace) { clear(r.Columns[0][20000:]) }, leads: 2},
		"a lead is missing": {disturb: func(r *trace) { dsp.Fill(r.Columns[0][20000:], ecg.MissingSample()) }, leads: 2},
	} {
		t.Run(name, func(t *testing.T) {
			in, r := sinusTrace(t, max(1, test.leads))
			test.disturb(r)
			result := pipelinetest.Run(t, ecgflow.Components(), "extends: monitor", in)
			found := pipelinetest.Events[ecg.Beat](result)
			expected := slices.DeleteFunc(r.beats, func(t float64) bool { return t > test.from && t < test.to })
			lost := 0
			for _, want := range expected {
				if !slices.ContainsFunc(found, func(b ecg.Beat) bool { return math.Abs(b.T-want) < 0.15 }) {
					lost++
				}
			}
			if extra := len(found) - len(expected) + lost; lost*50 >= len(expected) || extra*50 >= len(expected) {
				t.Errorf("of %d beats, %d are lost and %d are added", len(expected), lost, extra)
			}
			for _, alert := range pipelinetest.Events[ecg.Alert](result) {
				if alert.Priority == ecg.High || alert.Alarm == ecg.AF {
					t.Errorf("it raised %+v", alert)
				}
			}
		})
	}
}

func TestGarbageAfterAGapHidesNoVF(t *testing.T) {
	for _, garbage := range []float32{3e3, 9e14, math.MaxFloat32} {
		in := excerpt(t, "cudb", "cu01", 170, 240)
		samples := in.Streams[0].Columns[0]
		dsp.Fill(samples[2000:2500], ecg.MissingSample())
		samples[2500] = garbage
		const onset = 214.18 - 170
		if vf := pipelinetest.Run(t, ecgflow.Components(), "extends: monitor", in).Fired(ecg.VF); len(vf) != 1 || vf[0].T < onset || vf[0].T > onset+10 {
			t.Errorf("after %g the alerts are %+v", garbage, vf)
		}
	}
}

func TestAsystoleAlarmsWithinTenSeconds(t *testing.T) {
	for name, noise := range map[string]struct{ white, wander, hum, pWave float64 }{
		"quiet": {white: 0.005}, "noisy": {white: 0.04}, "wandering": {white: 0.01, wander: 0.4},
		"humming": {white: 0.01, hum: 0.5}, "P waves only": {white: 0.01, pWave: 0.12},
	} {
		t.Run(name, func(t *testing.T) {
			in, r := sinusTrace(t, 1)
			last, random := r.beats[100], rand.New(rand.NewPCG(1, 1))
			level := r.Columns[0][r.Format.Count(last+0.5)]
			r.change(last+0.5, traceSeconds, func(t float64, _ float32) float32 {
				t -= last + 0.5
				return level + float32(noise.white*random.NormFloat64()+noise.wander*math.Sin(t*1.5)+noise.hum*math.Sin(2*math.Pi*50*t)+
					noise.pWave*math.Exp(-math.Pow((math.Mod(t, 0.8)-0.15)/0.025, 2)/2))
			})
			alerts := pipelinetest.Events[ecg.Alert](pipelinetest.Run(t, ecgflow.Components(), "extends: monitor", in))
			if len(alerts) != 1 || alerts[0].Alarm != ecg.Asystole || alerts[0].T > last+10 || math.Abs(alerts[0].Onset-last) > 1 {
				t.Errorf("the last beat is at %.1f s, and the alerts are %+v", last, alerts)
			}
		})
	}
}

func TestPureNoiseRaisesOnlyTechnicalAlarms(t *testing.T) {
	random, noise := rand.New(rand.NewPCG(1, 1)), make([]float32, 600*250)
	for i := range noise {
		noise[i] = float32(0.5 * random.NormFloat64())
	}
	expectTechnicalAlarms(t, pipelinetest.ECG(250, noise))
}

// Electrode motion, nstdb's em, is not among them: docs/accuracy.md says what it raises.
func TestRecordedNoiseRaisesOnlyTechnicalAlarms(t *testing.T) {
	for _, name := range []string{"bw", "ma"} {
		expectTechnicalAlarms(t, excerpt(t, "nstdb", name, 0, 900))
	}
}

func expectTechnicalAlarms(t *testing.T, in pipelinetest.Input) {
	t.Helper()
	alerts := pipelinetest.Events[ecg.Alert](pipelinetest.Run(t, ecgflow.Components(), "extends: monitor", in))
	if len(alerts) == 0 || slices.ContainsFunc(alerts, func(a ecg.Alert) bool { return !ecg.Unreadable(a.Alarm) }) {
		t.Errorf("the alerts are %+v", alerts)
	}
}
