package main

import (
	"math/rand/v2"
	"sort"

	"github.com/ecgflow/ecgflow/internal/detect/morphology"
	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/internal/eval/score"
)

// A sampler draws windows: some cut from records, and some composed of their waves.
type sampler struct {
	*corpus
	dice
	w        window
	artefact []float32
	white    []float32 // Gaussian noise to cut from, which is cheaper than drawing it
}

func newSampler(c *corpus, random *rand.Rand) *sampler {
	s := &sampler{corpus: c, dice: dice{random}, white: make([]float32, 1<<18)}
	for i := range s.white {
		s.white[i] = float32(random.NormFloat64())
	}
	return s
}

var recorderRates = []float64{100, 125, 128, 130, 200, 250, 250, 250, 250, 256, 300, 360, 360, 500, 500}

// next returns a window that is valid until the next call.
func (s *sampler) next() *window {
	w, rateHz := &s.w, pick(s.dice, recorderRates)
	*w = window{
		rateHz: rateHz, x: dsp.Repeat(w.x[:0], 0, morphology.Length(rateHz)),
		beats: w.beats[:0], spikes: w.spikes[:0], pWaves: w.pWaves[:0],
	}
	shares := []struct {
		share float64
		pool  []*person
	}{
		{0.17, s.holter}, {0.13, s.strips}, {0.05, s.handheld}, {0.13, s.ward},
		{0.03, s.inVT}, {0.025, s.inVF}, {0.025, s.paced}, {0.015, s.simulated},
	}
	composed, draw := true, s.Float64()
	for _, kind := range shares {
		if draw -= kind.share; draw < 0 && len(kind.pool) > 0 {
			s.cut(pick(s.dice, kind.pool))
			composed = false
			break
		}
	}
	if composed {
		s.compose()
	}
	s.disturb(composed)
	s.record()

	// The usual height is often unknown, or outdated by a change of gain or of rhythm.
	switch {
	case w.mistaken > 0:
		w.usual *= w.mistaken
	case s.chance(0.35):
		w.usual = 0
	case s.chance(0.12):
		w.usual *= float32(s.logUniform(0.2, 12))
	default:
		w.usual *= float32(s.logUniform(0.7, 1.4))
	}
	return w
}

// viewOf chooses electrodes. Now and then it chooses those that see least of the complex at second t.
func (s *sampler) viewOf(p *person, t float64) *view {
	i, j := s.IntN(len(p.leads)), s.IntN(len(p.leads))
	v := &view{person: p, a: p.leads[i], b: p.leads[j], gainA: 1}
	switch {
	case i == j || s.chance(0.6):
	case len(p.leads) > 2 && s.chance(0.3):
		if from := int((t - 0.06) * p.rateHz); from > 0 && t+0.1 < p.seconds() {
			n := int(0.12 * p.rateHz)
			a, b := v.a[from:][:n], v.b[from:][:n]
			ab, _, bb := dsp.Products(a, b)
			meanA, meanB := dsp.Mean(a), dsp.Mean(b)
			if gain := -(ab - float32(n)*meanA*meanB) / (bb - float32(n)*meanB*meanB); dsp.Abs(gain) < 5 {
				v.gainB = gain * float32(s.uniform(0.75, 1.05))
			}
		}
	default:
		v.gainB = float32(s.uniform(-1, 1))
	}
	return v
}

// cut takes a window from a record as it is, but for its speed.
func (s *sampler) cut(p *person) {
	w, speed := &s.w, s.logUniform(0.85, 1.18)
	first := func(t float64) int { return sort.Search(len(p.beats), func(i int) bool { return p.beats[i].T >= t }) }
	span := pick(s.dice, p.usable)
	for range 3 { // long spans are likelier
		if other := pick(s.dice, p.usable); other.Seconds() > span.Seconds() && s.chance(0.7) {
			span = other
		}
	}
	middle := s.uniform(span.Start, span.End)
	if len(p.ventricular) > 0 && s.chance(0.4) { // ectopic beats are rare, and worth more
		for _, b := range p.beats[first(middle):] {
			if b.Class == 'V' {
				middle = b.T + s.uniform(-1, 1)
				break
			}
		}
	}
	start := max(0, min(middle-speed*windowSeconds/2, p.seconds()-speed*windowSeconds))

	before := p.beats[first(start-8):first(start+windowSeconds)]
	beat := middle
	if len(before) > 0 {
		beat = pick(s.dice, before).T
	}
	v := s.viewOf(p, beat)
	for i := range w.x {
		w.x[i] = v.at(start + speed*float64(i)/w.rateHz)
	}
	if w.usual = v.height(beat); len(before) == 0 && len(p.beats) > 0 {
		w.usual = v.height(pick(s.dice, p.beats).T)
	}
	for _, b := range p.beats[first(start-1):first(start+speed*windowSeconds+1)] {
		w.beats = append(w.beats, score.Beat{T: (b.T - start) / speed, Class: b.Class})
	}
	shift := func(spans score.Spans) (shifted score.Spans) {
		for _, span := range spans {
			if span.End > start-2 && span.Start < start+2*windowSeconds {
				shifted = append(shifted, score.Span{Start: (span.Start - start) / speed, End: (span.End - start) / speed})
			}
		}
		return shifted
	}
	w.unknown, w.vt, w.spikesKnown = shift(p.unknown), shift(p.vt), !p.mayBePaced
}
