package beat_test

import (
	"testing"

	"github.com/ecgflow/ecgflow/internal/detect/beatclass"
	"github.com/ecgflow/ecgflow/internal/detect/qrs"
	"github.com/ecgflow/ecgflow/internal/synth"
	weights "github.com/ecgflow/ecgflow/models/beat"
)

// counting returns a design that counts its calls of the network, which are most of what a hard signal costs.
func counting(t testing.TB, calls *int) *qrs.Design {
	scorer, err := qrs.LoadScorer(weights.QRS())
	if err != nil {
		t.Fatal(err)
	}
	return qrs.NewDesign(func(features []float32) float32 { *calls++; return scorer(features) }, qrs.LeastMillivolts)
}

func whiteNoise(seconds float64) *signal {
	s := &signal{rate: 360, leads: [][]float32{make([]float32, int(360*seconds))}}
	s.addNoise(0, seconds, 0.5)
	return s
}

func TestPureNoiseCostsLittleAndHoldsNoBeats(t *testing.T) {
	const seconds = 1200
	s, calls, beats := whiteNoise(seconds), 0, 0
	d, err := counting(t, &calls).NewDetector(s.rate, 1, func(qrs.Beat) { beats++ })
	if err != nil {
		t.Fatal(err)
	}
	if d.Write(s.leads); calls > seconds || beats > seconds/100 {
		t.Errorf("%d calls of the network and %d beats in %d s", calls, beats, seconds)
	}
}

// player returns a function that plays the signal once more through a detector and, if asked, a classifier.
func player(t testing.TB, s *signal, classified bool) func() {
	judge, err := beatclass.LoadJudge(weights.Classes())
	if err != nil {
		t.Fatal(err)
	}
	c, err := beatclass.NewDesign(judge).New(s.rate, len(s.leads), 4, func(qrs.Beat, byte) {})
	if err != nil {
		t.Fatal(err)
	}
	emit := func(qrs.Beat) {}
	if classified {
		emit = c.Add
	}
	d, err := counting(t, new(int)).NewDetector(s.rate, len(s.leads), emit)
	if err != nil {
		t.Fatal(err)
	}
	block := make([][]float32, len(s.leads))
	return func() {
		for from := 0; from < len(s.leads[0]); from += s.at(2) {
			for i, x := range s.leads {
				block[i] = x[from:min(from+s.at(2), len(x))]
			}
			if classified {
				c.Write(block)
			}
			d.Write(block)
		}
	}
}

func TestTheSteadyStateAllocatesNothing(t *testing.T) {
	s := simulate(t, 1, []string{"II", "V1"}, synth.Segment{Rhythm: synth.Ectopy, Seconds: 40},
		synth.Segment{Rhythm: synth.Gap, Seconds: 2}, synth.Segment{Rhythm: synth.Noise, Seconds: 10})
	// Under the race detector, pools drop what they are given.
	if allocations := testing.AllocsPerRun(5, player(t, s, true)); allocations > 0 && !testing.Short() {
		t.Errorf("%g allocations in 52 s", allocations)
	}
}

func BenchmarkBeats(b *testing.B) {
	const seconds = 600
	for _, c := range []struct {
		name       string
		signal     func(b *testing.B) *signal
		classified bool
	}{
		{"qrs/simulated", func(b *testing.B) *signal {
			return simulate(b, 1, nil, synth.Segment{Rhythm: synth.Ectopy, Seconds: seconds})
		}, false},
		{"qrs/noise", func(*testing.B) *signal { return whiteNoise(seconds) }, false},
		{"qrs/119", func(b *testing.B) *signal { return recorded(b, "119", seconds).clone(1) }, false},
		{"qrs/203", func(b *testing.B) *signal { return recorded(b, "203", seconds).clone(1) }, false},
		{"classified/119", func(b *testing.B) *signal { return recorded(b, "119", seconds).clone(1) }, true},
		{"classified/119 two leads", func(b *testing.B) *signal { return recorded(b, "119", seconds) }, true},
	} {
		b.Run(c.name, func(b *testing.B) {
			play := player(b, c.signal(b), c.classified)
			b.ReportAllocs()
			for b.Loop() {
				play()
			}
			b.ReportMetric(b.Elapsed().Seconds()*1e6/seconds/float64(b.N), "µs/s")
		})
	}
}
