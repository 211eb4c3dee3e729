package main

import (
	"math"

	"github.com/ecgflow/ecgflow/internal/eval/score"
)

// A script invents a rhythm whose labels are exact. It has the sustained
// patterns that are too rare in annotated records to be learnt from them.
type script struct {
	*augmenter
	beats []score.Beat
	now   float64

	interval, trend, trendAt float64 // of the sinus node: seconds, a factor, and when that is half reached
	breathing, breathHz      float64
	jitter                   float64
}

func (a *augmenter) inventRhythm(seconds float64) []score.Beat {
	s := &script{
		augmenter: a, now: 0.4, interval: logUniform(a.Rand, 0.45, 1.4), trend: 1, trendAt: uniform(a.Rand, 0, seconds),
		breathing: logUniform(a.Rand, 0.005, 0.12), breathHz: uniform(a.Rand, 0.1, 0.3), jitter: logUniform(a.Rand, 0.004, 0.03),
	}
	switch {
	case a.chance(0.15): // a sick sinus node
		s.interval, s.jitter = uniform(a.Rand, 1.4, 2.2), logUniform(a.Rand, 0.02, 0.15)
	case a.chance(0.15): // exercise
		s.trend, s.trendAt = uniform(a.Rand, 0.31, 0.45)/s.interval, uniform(a.Rand, -0.5, 0.6)*seconds
	case a.chance(0.2):
		s.trend = logUniform(a.Rand, 0.45, 1.3) / s.interval
	}
	patterns := []func(){s.pattern(), s.pattern(), func() { s.sinus(5 + a.IntN(30)) }}
	for s.now < seconds {
		play := patterns[a.IntN(len(patterns))]
		for until := s.now + logUniform(a.Rand, 5, 150); s.now < until; {
			play()
		}
	}
	return s.beats[:firstBeat(s.beats, seconds-0.6)]
}

func (s *script) cycle() float64 {
	interval := s.interval * math.Pow(s.trend, 0.5+math.Tanh((s.now-s.trendAt)/20)/2)
	return interval * (1 + min(interval, 1)*s.breathing*math.Sin(2*math.Pi*s.breathHz*s.now) + min(interval, 1)*s.jitter*s.NormFloat64())
}

func (s *script) beat(class byte, after float64) {
	s.now += max(after, 0.26)
	s.beats = append(s.beats, score.Beat{T: s.now, Class: class})
}

func (s *script) sinus(n int) {
	for range n {
		s.beat('N', s.cycle())
	}
}

// pattern returns a function that plays one cycle of some arrhythmia.
func (s *script) pattern() func() {
	switch kind := s.Float64(); {
	case kind < 0.15:
		mean, spread := logUniform(s.Rand, 0.36, 1.15), uniform(s.Rand, 0.13, 0.3)
		return func() { s.beat(fibrillated, mean*math.Exp(spread*s.NormFloat64())) }
	case kind < 0.22: // dropped beats
		return func() {
			s.sinus(1 + s.IntN(12))
			s.beat('N', min(s.cycle()*uniform(s.Rand, 1.6, 2.1), 3))
		}
	case kind < 0.36: // a bundle branch block that comes and goes
		return func() {
			for range 3 + s.IntN(20) {
				s.beat(branchBlock, s.cycle())
			}
		}
	case kind < 0.74:
		return s.ectopy('S')
	}
	return s.ectopy('V')
}

func (s *script) ectopy(class byte) func() {
	share, unrest, pace := uniform(s.Rand, 0.45, 0.86), logUniform(s.Rand, 0.01, 0.1), uniform(s.Rand, 0.8, 1.05)
	longest := uniform(s.Rand, 0.65, 0.95)
	between, inRow := func() int { return s.IntN(10) }, func() int { return 1 }
	switch kind := s.IntN(6); {
	case kind < 2:
		between = func() int { return kind }
	case kind == 2 || s.interval > 1.4:
		mean, calm := logUniform(s.Rand, 1, 8), logUniform(s.Rand, 0.2, 5)
		between, inRow = func() int { return int(calm * s.ExpFloat64()) }, func() int { return 1 + int(mean*s.ExpFloat64()) }
	case kind == 3:
		share *= 0.8
		between, inRow = func() int { return 5 + s.IntN(30) }, func() int { return int(logUniform(s.Rand, 3, 60)) }
	}
	return func() {
		s.sinus(between())
		cycle, n := s.cycle(), inRow()
		if cycle < 0.42 { // no room for a premature beat
			s.sinus(1)
			return
		}
		coupling := max(0.3, min(share*cycle, longest))
		start := s.now
		for i := range n {
			s.beat(class, coupling*math.Pow(pace, float64(min(i, 1)))*(1+unrest*s.NormFloat64()))
		}
		switch {
		case class == 'S' || n > 1 || s.chance(0.2):
			s.beat('N', cycle*uniform(s.Rand, 1, 1.25))
		case cycle-coupling > 0.45 && share < 0.55: // interpolated
			s.beat('N', start+1.06*cycle-s.now)
		default:
			s.beat('N', start+2*cycle-s.now)
		}
	}
}
