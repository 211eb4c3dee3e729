package beat_test

import (
	"math"
	"strings"
	"testing"

	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/internal/eval/score"
	"github.com/ecgflow/ecgflow/internal/synth"
	"github.com/ecgflow/ecgflow/operators/beat"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
	"github.com/ecgflow/ecgflow/pipeline/pipelinetest"
)

var methods = map[string]string{"learned": detect, "pan_tompkins": classic}

func TestEveryBeatOfAShortRecordIsFoundAtItsPeak(t *testing.T) {
	for method, config := range methods {
		for seed, bpm := range []float64{35, 60, 90, 140, 180} {
			for _, leads := range [][]string{{"II"}, synth.StandardLeads()} {
				s := simulate(t, uint64(seed), leads, synth.Segment{Rhythm: synth.Sinus, Seconds: 10, BPM: bpm})
				found := s.run(t, config)
				if c := s.compare(found, score.Span{Start: 9.9, End: 11}); c.missed+c.extra > 0 {
					t.Errorf("%s, %g bpm, %d leads: %+v", method, bpm, len(leads), c)
					continue
				}
				for i := 0; len(leads) == 1 && i < len(found)-1; i++ {
					if off := found[i].T - s.beats[i].T; math.Abs(off) > 0.005 {
						t.Errorf("%s, %g bpm: the beat at %.3f s is off by %.4f s", method, bpm, s.beats[i].T, off)
					}
				}
			}
		}
	}
}

func TestFastVTKeepsItsBeats(t *testing.T) {
	for seed, bpm := range []float64{120, 180, 240} {
		s := simulate(t, uint64(seed), nil, sinus(20), synth.Segment{Rhythm: synth.VT, Seconds: 30, BPM: bpm}, sinus(10))
		if c := s.compare(s.run(t, detect), score.Span{}); c.missed+c.extra > 2 {
			t.Errorf("%g bpm: %+v", bpm, c)
		}
	}
}

func TestNoIntervalSpansAGap(t *testing.T) {
	for _, config := range []string{detect, classic, classify} {
		s := simulate(t, 3, []string{"II", "V5"}, sinus(60))
		short, long := s.beats[10].T+0.45, s.beats[20].T+0.45
		s.fill(short, short+1/s.rate, dsp.NaN())
		s.fill(long, long+15, dsp.NaN())
		dsp.Fill(s.leads[1][s.at(50):s.at(53)], dsp.NaN()) // no gap, since the other lead goes on
		last := math.Inf(-1)
		for _, b := range s.run(t, config) {
			want := b.T - last
			if last < 0 || last < short && short < b.T || last < long && long < b.T {
				want = 0
			}
			if math.Abs(b.RR-want) > 1e-9 {
				t.Errorf("%s: the beat at %.2f s has RR %.3f, want %.3f", config, b.T, b.RR, want)
			}
			last = b.T
		}
	}
}

func TestPanTompkinsRecoversFromASpikeAndAFallInGain(t *testing.T) {
	s := simulate(t, 4, nil, sinus(90))
	s.addWave(1, 0.01, 100)
	s.scale(40, 0.1, 0)
	if c := s.compare(s.run(t, classic), score.Span{}); c.missed > 12 || c.extra > 3 {
		t.Errorf("%+v", c)
	}
}

func TestEventsDoNotDependOnBlocksAndComeInTime(t *testing.T) {
	s := simulate(t, 5, []string{"II", "V1"}, sinus(10), synth.Segment{Rhythm: synth.Couplets, Seconds: 10},
		synth.Segment{Rhythm: synth.Gap, Seconds: 1.3}, synth.Segment{Rhythm: synth.Noise, Seconds: 6},
		synth.Segment{Rhythm: synth.VT, Seconds: 6}, synth.Segment{Rhythm: synth.Asystole, Seconds: 8}, sinus(5))
	s.resample(250)
	for config, latest := range map[string]float64{detect: 2.2, classic: 3.8, classify: 4.2} {
		result := pipelinetest.RunAnyBlocks(t, beat.Components(), config, s.input())
		for i, event := range result.Events {
			if b, ok := event.(ecg.Beat); ok && result.Known[i] > b.T+latest {
				t.Errorf("%s: the beat at %.2f s came at %.2f s", config, b.T, result.Known[i])
			}
		}
	}
}

func TestAStreamMayStartLate(t *testing.T) {
	s := simulate(t, 6, nil, synth.Segment{Rhythm: synth.Ectopy, Seconds: 30})
	in := s.input()
	in.Streams[0].Start = int64(s.at(86400))
	early, late := s.run(t, classify), pipelinetest.Events[ecg.Beat](pipelinetest.Run(t, beat.Components(), classify, in))
	if len(early) == 0 || len(late) != len(early) {
		t.Fatalf("%d beats, and %d a day later", len(early), len(late))
	}
	for i, b := range late {
		if math.Abs(b.T-86400-early[i].T) > 1e-6 || b.Label != early[i].Label {
			t.Errorf("%+v became %+v", early[i], b)
		}
	}
}

func TestMistakesAreNamed(t *testing.T) {
	for _, c := range []struct {
		config string
		rate   float64
		want   string
	}{
		{detect, 25, "beats need at least 40 Hz"},
		{`operators: {q: {type: qrs, inputs: [ecg], model: none.onnx}}`, 250, "none.onnx"},
		{`operators: {q: {type: qrs, inputs: [ecg], model: ../../models/beat/classes.onnx}}`, 250, "not a QRS scorer"},
		{strings.Replace(classify, "qrs]", "qrs], model: ../../models/beat/qrs.onnx", 1), 250, "not a beat classifier"},
	} {
		_, err := pipelinetest.Try(beat.Components(), c.config, pipelinetest.ECG(c.rate, make([]float32, 500)))
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.config, err, c.want)
		}
	}
}
