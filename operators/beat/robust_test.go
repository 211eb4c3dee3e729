package beat_test

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/ecgflow/ecgflow/internal/detect/frontend"
	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/internal/eval/score"
	"github.com/ecgflow/ecgflow/internal/synth"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// A hardship is a kind of signal that is known to break beat detectors.
type hardship struct {
	name      string
	disturbed score.Span
	apply     func(s *signal)
}

func hardships() []hardship {
	span := func(start, end float64) score.Span { return score.Span{Start: start, End: end} }
	firstLead := func(s *signal) *signal { return &signal{rate: s.rate, leads: s.leads[:1]} }
	all := []hardship{
		{"as it is", span(0, 0), func(*signal) {}},
		{"inverted", span(0, 0), func(s *signal) { s.scale(0, -1, 0) }},
		{"large offset", span(0, 0), func(s *signal) { s.scale(0, 1, 300) }},
		{"raw counts", span(0, 0), func(s *signal) { s.scale(0, 20000, 8e6) }},
		{"small", span(0, 0), func(s *signal) { s.scale(0, 0.1, 0) }},
		{"flat start", span(0, 20.3), func(s *signal) { s.fill(0, 20, 0) }},
		{"missing start", span(0, 20.3), func(s *signal) { s.fill(0, 20, dsp.NaN()) }},
		{"one NaN", span(0, 0), func(s *signal) { s.fill(30, 30+1/s.rate, dsp.NaN()) }},
		{"infinity", span(29.8, 30.3), func(s *signal) { s.fill(30, 30.1, float32(math.Inf(1))) }},
		{"long gap", span(29.8, 70.2), func(s *signal) { s.fill(30, 70, dsp.NaN()) }},
		{"spike while learning", span(0.5, 1.5), func(s *signal) { s.addWave(1, 0.01, 100) }},
		{"spike later", span(39.5, 40.5), func(s *signal) { s.fill(40, 40.02, 1e6) }},
		{"blunted", span(0, 0), func(s *signal) {
			for _, x := range s.leads {
				smooth := dsp.NewFIR(frontend.Hann(s.at(0.08) | 1))
				copy(x, smooth.Flush(smooth.Process(nil, x)))
			}
		}},
		{"wander", span(0, 0), func(s *signal) { s.addHum(0, 1e3, 0.4, 3) }},
		{"one lead flat", span(29.7, 30.3), func(s *signal) {
			if len(s.leads) > 1 {
				firstLead(s).fill(30, 1e3, 0)
			}
		}},
		{"one lead missing", span(0, 0), func(s *signal) {
			if len(s.leads) > 1 {
				firstLead(s).fill(30, 80, dsp.NaN())
			}
		}},
		{"one lead all noise", span(29.5, 31), func(s *signal) {
			if len(s.leads) > 1 {
				firstLead(s).fill(30, 1e3, 0)
				firstLead(s).addNoise(30, 1e3, 2)
			}
		}},
	}
	for _, width := range []float64{0.03, 0.05} {
		all = append(all, hardship{fmt.Sprint("T taller than R, width ", width), span(0, 0), func(s *signal) {
			for _, b := range s.beats {
				s.addWave(b.T+0.27, width, 2.5)
			}
		}})
	}
	for _, gain := range []float32{0.1, 0.25, 10} {
		all = append(all, hardship{fmt.Sprint("gain times ", gain), span(39, 42), func(s *signal) { s.scale(40, gain, 0) }})
	}
	for _, hz := range []float64{50, 50.2, 60} {
		all = append(all, hardship{fmt.Sprint("hum at ", hz), span(0, 0.2), func(s *signal) { s.addHum(0, 1e3, hz, 3) }})
	}
	for _, rate := range []float64{50, 100, 130, 250, 512, 2000} {
		all = append(all, hardship{fmt.Sprint("sampled at ", rate), span(0, 0), func(s *signal) { s.resample(rate) }})
	}
	return all
}

func endure(t *testing.T, whole *signal) {
	for _, h := range hardships() {
		for leads := 1; leads <= 2; leads++ {
			s := whole.clone(leads)
			h.apply(s)
			c := s.compare(s.run(t, classify), h.disturbed)
			if 50*(c.missed+c.extra) >= c.beats || 20*c.mislabelled > c.beats {
				t.Errorf("%s, %d leads: %+v", h.name, leads, c)
			}
		}
	}
}

func TestHardSimulatedSignals(t *testing.T) {
	endure(t, simulate(t, 1, []string{"II", "V1"}, sinus(60), synth.Segment{Rhythm: synth.Ectopy, Seconds: 60}))
}

func TestHardRecordedSignals(t *testing.T) {
	names := []string{"115", "119", "112", "122"}
	if testing.Short() {
		names = names[:1]
	}
	for _, name := range names {
		t.Run(name, func(t *testing.T) { endure(t, recorded(t, name, 120)) })
	}
}

func TestAbsurdSamplesLeaveNoTrace(t *testing.T) {
	values := []float32{0, 1e-30, 1, -3e4, 9e14, -9e14, 3e38, dsp.NaN(), float32(math.Inf(-1))}
	for seed := range uint64(6) {
		rng := rand.New(rand.NewPCG(seed, 0))
		s := simulate(t, seed, []string{"I", "II", "V1"}[:1+seed%3], sinus(80))
		for range 40 {
			start := 10 + 20*rng.Float64()
			s.fill(start, start+rng.Float64()*rng.Float64(), values[rng.IntN(len(values))])
		}
		s.fill(31, 32, 0)
		for _, config := range []string{classic, classify} {
			found := s.run(t, config)
			if !slices.IsSortedFunc(found, func(a, b ecg.Beat) int { return cmp.Compare(a.T, b.T) }) {
				t.Errorf("seed %d: the beats are out of order", seed)
			}
			if c := s.compare(found, score.Span{Start: 9, End: 40}); c.missed+c.extra > 1 {
				t.Errorf("seed %d, %s: %+v", seed, config, c)
			}
		}
	}
}

func stayEmpty(t *testing.T, whole *signal) {
	const end = 90
	fillers := map[string]func(s *signal, start float64){
		"flat":        func(*signal, float64) {},
		"faint noise": func(s *signal, start float64) { s.addNoise(start, end, 0.015) },
		"noise":       func(s *signal, start float64) { s.addNoise(start, end, 0.05) },
		"hum":         func(s *signal, start float64) { s.addHum(start, end, 50, 0.5) },
		"wander":      func(s *signal, start float64) { s.addHum(start, end, 0.3, 0.5); s.addNoise(start, end, 0.01) },
		"P waves": func(s *signal, start float64) {
			for t := start + 0.3; t < end; t += 0.8 {
				s.addWave(t, 0.022, 0.15)
			}
			s.addNoise(start, end, 0.005)
		},
	}
	for name, fill := range fillers {
		for leads := 1; leads <= 2; leads++ {
			for _, start := range []float64{0, whole.beats[30].T + 0.45} {
				if start == 0 && name == "P waves" {
					continue // with no beat before them, they may as well be small blunt beats
				}
				s := whole.clone(leads)
				for _, x := range s.leads {
					dsp.Fill(x[s.at(start):s.at(end)], x[s.at(start)])
				}
				fill(s, start)
				found := s.run(t, detect)
				invented := slices.DeleteFunc(slices.Clone(found), func(b ecg.Beat) bool { return b.T < start+0.2 || b.T > end-0.2 })
				allowed := 0
				if start == 0 {
					allowed = 5 // with no beat yet to compare with, a few peaks pass
				}
				if c := s.compare(found, score.Span{Start: start, End: end + 0.3}); len(invented) > allowed || c.missed > 0 {
					t.Errorf("%s from %.0f s, %d leads: %d beats invented, and around them %+v", name, start, leads, len(invented), c)
				}
			}
		}
	}
}

func TestSimulatedAsystoleStaysEmpty(t *testing.T) {
	stayEmpty(t, simulate(t, 2, []string{"II", "V5"}, sinus(110)))
}

func TestAsystoleAfterRecordedBeatsStaysEmpty(t *testing.T) {
	for _, name := range []string{"115", "119"} {
		t.Run(name, func(t *testing.T) { stayEmpty(t, recorded(t, name, 110)) })
	}
}
