package beat_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/internal/eval/score"
	"github.com/ecgflow/ecgflow/internal/formats/wfdb"
	"github.com/ecgflow/ecgflow/internal/synth"
	"github.com/ecgflow/ecgflow/internal/testutil/testenv"
	"github.com/ecgflow/ecgflow/operators/beat"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
	"github.com/ecgflow/ecgflow/pipeline/pipelinetest"
)

const (
	detect   = `operators: {qrs: {type: qrs, inputs: [ecg]}}`
	classic  = `operators: {qrs: {type: qrs, inputs: [ecg], method: pan_tompkins}}`
	classify = `
operators:
  qrs:    {type: qrs, inputs: [ecg]}
  beats:  {type: classify_beats, inputs: [ecg, qrs]}
  ectopy: {type: ectopy, inputs: [beats]}`
)

// A signal is an ECG with its true beats.
type signal struct {
	rate  float64
	leads [][]float32
	beats []score.Beat
}

func simulate(t testing.TB, seed uint64, leads []string, script ...synth.Segment) *signal {
	t.Helper()
	r, err := synth.Generate(synth.Config{Rate: 360, Leads: leads, Seed: seed, Script: script})
	if err != nil {
		t.Fatal(err)
	}
	s := &signal{rate: r.Rate, leads: r.Columns}
	for _, b := range r.Beats {
		s.beats = append(s.beats, score.Beat{T: b.T, Class: b.Label})
	}
	return s
}

func sinus(seconds float64) synth.Segment {
	return synth.Segment{Rhythm: synth.Sinus, Seconds: seconds}
}

// recorded returns the start of a mitdb record.
func recorded(t testing.TB, name string, seconds int) *signal {
	t.Helper()
	path := testenv.Data(t, "mitdb", name+".hea")
	reader, err := wfdb.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer reader.Close()
	s := &signal{rate: reader.Info().FrameRate}
	s.leads = reader.Info().Columns(s.at(float64(seconds)))
	if _, err := reader.Read(s.leads, len(s.leads[0])); err != nil {
		t.Fatal(err)
	}
	reference, err := score.ReadReference(path[:len(path)-len(".hea")], "atr")
	if err != nil {
		t.Fatal(err)
	}
	s.beats = slices.DeleteFunc(reference.Beats, func(b score.Beat) bool { return b.T >= float64(seconds) })
	return s
}

func (s *signal) at(seconds float64) int { return int(math.Round(seconds * s.rate)) }

func (s *signal) clone(leads int) *signal {
	c := &signal{rate: s.rate, beats: slices.Clone(s.beats)}
	for _, x := range s.leads[:leads] {
		c.leads = append(c.leads, slices.Clone(x))
	}
	return c
}

// change replaces each sample between two seconds.
func (s *signal) change(from, to float64, f func(t float64, v float32) float32) {
	for _, x := range s.leads {
		for i := max(s.at(from), 0); i < min(s.at(to), len(x)); i++ {
			x[i] = f(float64(i)/s.rate, x[i])
		}
	}
}

func (s *signal) scale(from float64, gain, offset float32) {
	s.change(from, 1e6, func(_ float64, v float32) float32 { return gain*v + offset })
}

func (s *signal) fill(from, to float64, value float32) {
	s.change(from, to, func(float64, float32) float32 { return value })
}

func (s *signal) addWave(centre, width, height float64) {
	s.change(centre-4*width, centre+4*width, func(t float64, v float32) float32 {
		z := (t - centre) / width
		return v + float32(height*math.Exp(-z*z/2))
	})
}

func (s *signal) addHum(from, to, hz, height float64) {
	s.change(from, to, func(t float64, v float32) float32 { return v + float32(height*math.Sin(2*math.Pi*hz*t)) })
}

func (s *signal) addNoise(from, to, deviation float64) {
	rng := rand.New(rand.NewPCG(1, 2))
	s.change(from, to, func(_ float64, v float32) float32 { return v + float32(deviation*rng.NormFloat64()) })
}

func (s *signal) resample(rate float64) {
	for i, x := range s.leads {
		r, _ := (&dsp.Resamplers{To: rate}).New(s.rate)
		s.leads[i] = r.Flush(r.Process(nil, x))
	}
	s.rate = rate
}

func (s *signal) input() pipelinetest.Input { return pipelinetest.ECG(s.rate, s.leads...) }

func (s *signal) run(t testing.TB, config string) []ecg.Beat {
	t.Helper()
	return pipelinetest.Events[ecg.Beat](pipelinetest.Run(t, beat.Components(), config, s.input()))
}

// A tally counts what went wrong with the true beats.
type tally struct{ beats, missed, extra, mislabelled int }

func (s *signal) compare(found []ecg.Beat, except score.Span) (c tally) {
	detected := make([]score.Beat, len(found))
	for i, b := range found {
		detected[i] = score.Beat{T: b.T, Class: b.Label}
	}
	counts := func(t float64) bool { return t < except.Start || t >= except.End }
	for _, p := range score.Match(s.beats, detected) {
		if p.Reference < 0 {
			if counts(detected[p.Detected].T) {
				c.extra++
			}
			continue
		}
		if want := s.beats[p.Reference]; counts(want.T) {
			if c.beats++; p.Detected < 0 {
				c.missed++
			} else if detected[p.Detected].Class != want.Class {
				c.mislabelled++
			}
		}
	}
	return c
}
