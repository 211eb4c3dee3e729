package main

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/ecgflow/ecgflow/internal/detect/vf"
	"github.com/ecgflow/ecgflow/internal/dsp"
)

type window = [vf.WindowSamples]float32

// A target says how well each class of the network would explain a window:
// organised rhythm, VF, no readable rhythm, rapid VT. Annotators label a stretch by what
// the heart did, also where artefact hides it, so no label rules out the third.
type target [4]float32

type example struct {
	x      window
	target target
	fold   int
}

type sampler struct {
	*corpus
	*rand.Rand
}

var (
	organised     = target{1, 0, 0.1, 0}
	aroundVF      = target{1, 0, 0.1, 0.4} // cudb does not label its VT
	fibrillation  = target{0, 1, 0.15, 0.1}
	rapidVT       = target{0.02, 0.15, 0.1, 1}
	conductedOrVT = target{1, 0, 0.1, 1}
	// Round compressions cannot be told from slow flutter, and either means an arrest.
	compressed = target{0.05, 0.4, 1, 0.2}
	unreadable = target{0.1, 0, 1, 0}
	faint      = target{0.5, 0, 1, 0}
	byRate     = target{} // see judgeVT
)

// A kind is one line of the mixture that training sees.
type kind struct {
	share  float64
	pool   *pool // nil for a wave made here
	target target
	speed  speeds
}

// speeds bound the time stretch. Wide complexes played fast would be flutter.
type speeds struct{ min, max float64 }

func (s *sampler) kinds() []kind {
	return []kind{
		{0.3, &s.vf, fibrillation, speeds{0.65, 1.3}},
		{0.01, &s.simulatedVF, fibrillation, speeds{0.8, 1.2}},
		{0.09, &s.vt, byRate, speeds{0.7, 1.5}},
		{0.015, &s.simulatedVT, conductedOrVT, speeds{0.7, 1.05}},
		{0.04, nil, rapidVT, speeds{}},
		{0.2, &s.aroundVF, aroundVF, speeds{0.7, 1.2}},
		{0.08, &s.ward, aroundVF, speeds{0.8, 1.3}},
		{0.02, &s.asystole, faint, speeds{0.8, 1.2}},
		{0.1, &s.holter, organised, speeds{0.65, 1.9}},
		{0.03, nil, fibrillation, speeds{}},
		{0.02, &s.holterVT, aroundVF, speeds{0.7, 1.1}},
		{0.07, &s.handheld, organised, speeds{0.7, 1.6}},
		{0.02, &s.handheldNoise, faint, speeds{0.8, 1.2}},
		{0.015, &s.simulated, organised, speeds{0.7, 1.05}},
		{0.04, &s.noise, unreadable, speeds{0.8, 1.3}},
		{0.055, nil, unreadable, speeds{}},
		{0.02, nil, compressed, speeds{}},
	}
}

func (s *sampler) next() example {
	kinds := s.kinds()
	for {
		k := kinds[s.IntN(len(kinds))]
		if !s.chance(k.share) || k.pool != nil && len(k.pool.stretches) == 0 {
			continue
		}
		// The gate keeps most easy windows from the network, so favour the rest.
		for {
			e := s.draw(k)
			if e.target == fibrillation || vf.ShapeOf(e.x[:]) == vf.Suspicious || s.chance(0.3) {
				return e
			}
		}
	}
}

func (s *sampler) draw(k kind) example {
	if k.pool == nil && k.target == fibrillation { // few records show slow flutter
		x := s.oscillation(s.logUniform(1.85, 6), s.uniform(0, 0.12), s.uniform(0, 0.3))
		mix(&x, s.artefact(), s.logUniform(0.03, 0.5))
		return example{x, fibrillation, noFold}
	}
	if k.pool == nil {
		var x window
		switch k.target {
		case rapidVT: // broad and notched
			x = s.repeating(s.uniform(145, 200), s.uniform(0.5, 1.3))
		case compressed:
			x = s.repeating(s.uniform(80, 130), s.uniform(0.8, 1.6))
		default:
			x = s.artefact()
		}
		if s.chance(0.5) {
			mix(&x, s.artefact(), s.logUniform(0.05, 1))
		}
		return example{x, k.target, noFold}
	}
	from := s.pick(k.pool)
	e := example{s.cut(from, k.speed), k.target, from.fold}
	if e.target == byRate {
		e.target = judgeVT(&e.x)
	}
	switch e.target {
	case fibrillation:
		s.disturbVF(&e.x, from)
	case organised, aroundVF:
		s.disturbRhythm(&e.x, from)
	default:
		if s.chance(0.3) {
			mix(&e.x, s.artefact(), s.logUniform(0.1, 1))
		}
	}
	if s.chance(0.2) {
		mix(&e.x, s.compressions(), s.logUniform(0.4, 3.5))
	}
	s.distort(&e.x)
	return e
}

// judgeVT labels a window of VT, which annotators tell from flutter and VF by
// no common rule: regular and slow is organised, and flutter is the fastest, or
// so near a sine that QRS and T cannot be told apart. Between them lies rapid VT.
func judgeVT(x *window) target {
	const slowBPM, rapidBPM, flutterBPM, sineBPM, regular, sine = 140, 180, 215, 135, 0.5, -0.7
	var in vf.Input
	in.Set(x[:])
	r := in.Periodicity.Wave[:]
	best := slices.Max(r[8:])
	lag := 8 + slices.IndexFunc(r[8:], func(v float32) bool { return v >= best-0.1 })
	switch bpm := 60 * rateHz / (float64(lag) + 0.5); {
	case bpm > flutterBPM, bpm > sineBPM && slices.Min(r[:lag]) < sine:
		return fibrillation
	case bpm < slowBPM && best > regular:
		return organised
	case bpm < slowBPM:
		return target{1, 1, 0.1, 1}
	case bpm < rapidBPM && best > regular:
		return rapidVT
	}
	return target{0.05, 1, 0.1, 1}
}

func (s *sampler) pick(p *pool) stretch {
	i, _ := slices.BinarySearch(p.cumulative, s.Float64()*p.cumulative[len(p.cumulative)-1])
	return p.stretches[i]
}

// cut takes a window at a random place, speed, polarity and projection of the leads.
func (s *sampler) cut(from stretch, bounds speeds) (x window) {
	speed := min(s.logUniform(bounds.min, bounds.max), from.Seconds()/vf.WindowSeconds)
	start := (from.Start + s.Float64()*(from.Seconds()-speed*vf.WindowSeconds)) * vf.RateHz
	add := func(gain float64) {
		lead := from.leads[s.IntN(len(from.leads))]
		for i := range x {
			x[i] += float32(gain) * interpolate(lead, start+float64(i)*speed)
		}
	}
	add(s.sign())
	if len(from.leads) > 1 && s.chance(0.5) {
		add(s.uniform(-0.9, 0.9))
	}
	return x
}

// interpolate is the Catmull-Rom spline through x.
func interpolate(x []float32, position float64) float32 {
	i := min(max(int(position), 1), len(x)-3)
	t := float32(position - float64(i))
	a, b, c, d := x[i-1], x[i], x[i+1], x[i+2]
	return b + t*(c-a+t*(2*a-5*b+4*c-d+t*(3*(b-c)+d-a)))/2
}

// mix adds y to x at a ratio of their RMS values.
func mix(x *window, y window, ratio float64) { dsp.Axpy(x[:], gainFor(x, &y, ratio), y[:]) }

func gainFor(x, y *window, ratio float64) float32 {
	return float32(ratio * math.Sqrt(float64(dsp.SumSquares(x[:])/(dsp.SumSquares(y[:])+1e-12))))
}

func (s *sampler) chance(p float64) bool             { return s.Float64() < p }
func (s *sampler) sign() float64                     { return float64(2*s.IntN(2) - 1) }
func (s *sampler) uniform(low, high float64) float64 { return low + s.Float64()*(high-low) }

func (s *sampler) logUniform(low, high float64) float64 {
	return low * math.Pow(high/low, s.Float64())
}
