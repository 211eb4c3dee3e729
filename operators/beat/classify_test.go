package beat_test

import (
	"math"
	"testing"

	"github.com/ecgflow/ecgflow/internal/eval/score"
	"github.com/ecgflow/ecgflow/internal/synth"
	"github.com/ecgflow/ecgflow/operators/beat"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
	"github.com/ecgflow/ecgflow/pipeline/pipelinetest"
)

// Simulated rhythms show only that the parts work together.
func TestClassesOfSimulatedRhythms(t *testing.T) {
	for seed, rhythm := range []synth.Rhythm{synth.Sinus, synth.Ectopy, synth.Bigeminy, synth.Couplets, synth.AtrialEctopy, synth.AF} {
		for _, leads := range [][]string{{"II"}, synth.StandardLeads()} {
			s := simulate(t, uint64(seed), leads, synth.Segment{Rhythm: rhythm, Seconds: 120})
			if c := s.compare(s.run(t, classify), score.Span{End: 5}); c.missed+c.extra > 1 || 25*c.mislabelled > c.beats {
				t.Errorf("%s, %d leads: %+v", rhythm, len(leads), c)
			}
		}
	}
}

func TestSustainedVTDoesNotBecomeTheNormal(t *testing.T) {
	for seed, bpm := range []float64{130, 170, 220} {
		s := simulate(t, uint64(seed), nil, sinus(30), synth.Segment{Rhythm: synth.VT, Seconds: 600, BPM: bpm}, sinus(20))
		got := pipelinetest.Run(t, beat.Components(), classify, s.input()).Episodes(ecg.VT)
		if len(got) != 1 || math.Abs(got[0].Start-30) > 2 || math.Abs(got[0].End-630) > 2 || math.Abs(got[0].Values["rate"]-bpm) > 5 {
			t.Errorf("%g bpm: %+v", bpm, got)
		}
	}
}

func TestNeitherFastSinusRhythmNorNoiseIsVT(t *testing.T) {
	for seed := range uint64(4) {
		s := simulate(t, seed, nil, sinus(30), synth.Segment{Rhythm: synth.Sinus, Seconds: 60, BPM: 160},
			synth.Segment{Rhythm: synth.AF, Seconds: 60, BPM: 150}, sinus(20), synth.Segment{Rhythm: synth.Noise, Seconds: 120})
		if got := pipelinetest.Run(t, beat.Components(), classify, s.input()).Episodes(ecg.VT); len(got) > 0 {
			t.Errorf("seed %d: %+v", seed, got)
		}
	}
}

func TestBeatsOfASourceKeepTheirLabels(t *testing.T) {
	in := spell("NNvNsN")
	got := pipelinetest.Events[ecg.Beat](pipelinetest.Run(t, beat.Components(), classify, in))
	if len(got) != len(in.Beats) {
		t.Fatalf("got %+v", got)
	}
	for i, b := range got {
		if b.T != in.Beats[i].T || b.Label != in.Beats[i].Label {
			t.Errorf("%+v became %+v", in.Beats[i], b)
		}
	}
}
