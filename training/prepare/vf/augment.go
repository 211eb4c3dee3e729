package main

import (
	"math"

	"github.com/ecgflow/ecgflow/internal/detect/vf"
	"github.com/ecgflow/ecgflow/internal/dsp"
)

const rateHz = vf.RateHz

func (s *sampler) disturbVF(x *window, from stretch) {
	if s.chance(0.2) { // another wavefront of the same heart
		mix(x, s.cut(from, speeds{0.8, 1.3}), s.uniform(0.3, 1))
	}
	if s.chance(0.1) { // a pacemaker that goes on firing
		mix(x, s.spikes(s.uniform(0.5, 1.2)), s.logUniform(0.15, 0.8))
	}
	if s.chance(0.4) {
		mix(x, s.artefact(), s.logUniform(0.1, 1.6))
	}
	if s.chance(0.12) {
		mix(x, s.crackle(), s.logUniform(0.5, 2.5))
	}
}

func (s *sampler) disturbRhythm(x *window, from stretch) {
	if s.chance(0.3) { // broad complexes on a narrow-band recorder
		dsp.NewIIR(dsp.LowPass(2, s.logUniform(4.5, 16), rateHz)).Apply(x[:], x[:])
	}
	if s.chance(0.15) {
		s.addShortRun(x, from.fold)
	}
	if s.chance(0.1) { // atrial flutter, coarse f-waves or a tremor
		mix(x, s.oscillation(s.uniform(3.5, 8), s.uniform(0, 0.15), s.uniform(0, 0.4)), s.logUniform(0.2, 0.9))
	}
	if s.chance(0.45) {
		mix(x, s.artefact(), s.logUniform(0.15, 2.5))
	}
}

// addShortRun replaces up to half of a window with flutter: a salvo is not VF.
// The run comes from the same fold, or else the window would leak a patient.
func (s *sampler) addShortRun(x *window, fold int) {
	run := s.oscillation(s.uniform(3, 5.5), s.uniform(0, 0.1), s.uniform(0, 0.5))
	for range 2 * folds {
		if from := s.pick(&s.vf); from.fold == fold {
			run = s.cut(from, speeds{0.8, 1.2})
		}
	}
	gain := gainFor(x, &run, s.logUniform(0.8, 2.2))
	half, middle := s.uniform(0.35, 0.8)*rateHz, s.Float64()*float64(len(x))
	for i := range x {
		weight := float32(min(1, max(0, (half-math.Abs(float64(i)-middle))/5)))
		x[i] += weight * (gain*run[i] - x[i])
	}
}

// crackle is what handling an electrode makes: bursts of sharp, uneven jumps.
func (s *sampler) crackle() (x window) {
	for range 1 + s.IntN(3) {
		start, size, density, level := s.IntN(len(x)), s.logUniform(0.3, 1), s.logUniform(0.15, 1), 0.0
		end := min(len(x), start+int(s.logUniform(5, 70)))
		for i := start; i < end; i++ {
			if level *= 0.8; s.chance(density) {
				level = size * s.NormFloat64()
			}
			x[i] += float32(level)
		}
	}
	highPass(&x, 1)
	return x
}

// distort imitates recorders: bandwidth, clipping, lost samples and a change of gain.
func (s *sampler) distort(x *window) {
	if s.chance(0.4) {
		blur := float32(s.uniform(-0.3, 0.5))
		for i := 1; i < len(x); i++ {
			x[i] += blur * x[i-1]
		}
	}
	if s.chance(0.2) {
		highPass(x, s.uniform(0.3, 1.5))
	}
	if s.chance(0.07) {
		low, high := dsp.MinMax(x[:])
		low, high = low*float32(s.uniform(0.4, 1)), high*float32(s.uniform(0.4, 1))
		for i, v := range x {
			x[i] = min(max(v, low), high)
		}
	}
	if s.chance(0.06) {
		start := s.IntN(len(x))
		clear(x[start:min(len(x), start+s.IntN(len(x)/3))])
	}
	if s.chance(0.04) {
		rest := x[s.IntN(len(x)):]
		dsp.Scale(rest, rest, float32(s.logUniform(0.15, 6)), 0)
	}
}

// artefact returns one kind of disturbance, at no particular size.
func (s *sampler) artefact() (x window) {
	switch choice := s.Float64(); {
	case choice < 0.4 && len(s.noise.stretches) > 0:
		return s.cut(s.pick(&s.noise), speeds{0.8, 1.3})
	case choice < 0.55: // from white noise to a random walk
		memory, level := 1-s.logUniform(0.02, 1), 0.0
		for i := range x {
			level = memory*level + s.NormFloat64()
			x[i] = float32(level)
		}
		highPass(&x, 1)
	case choice < 0.61:
		return s.crackle()
	case choice < 0.68: // a burst of muscle noise
		start := s.IntN(len(x))
		end := min(len(x), start+10+s.IntN(400))
		for i := start; i < end; i++ {
			x[i] = float32(s.NormFloat64())
		}
	case choice < 0.8: // electrode pops
		for range 1 + s.IntN(4) {
			size, decay := s.NormFloat64(), 1-s.logUniform(0.01, 0.8)
			for i := s.IntN(len(x)); i < len(x); i++ {
				x[i], size = x[i]+float32(size), size*decay
			}
		}
		highPass(&x, 1)
	case choice < 0.93: // breathing, walking or chest compressions
		return s.oscillation(s.uniform(0.3, 1.8), s.uniform(0, 0.15), s.uniform(0, 0.6))
	default: // hum that a recorder aliased
		return s.oscillation(s.uniform(9.5, 28), 0, 0)
	}
	return x
}

// oscillation is a wave with two overtones, whose rate wanders by the share drift.
func (s *sampler) oscillation(hz, drift, overtone float64) (x window) {
	phase, skew, wanderHz, wanderPhase := s.uniform(0, 7), s.uniform(0, 7), s.uniform(0.2, 1.2), s.uniform(0, 7)
	for i := range x {
		wander := drift * math.Sin(wanderPhase+2*math.Pi*wanderHz*float64(i)/rateHz)
		phase += 2 * math.Pi * hz * (1 + wander) / rateHz
		x[i] = float32((1 + wander) * (math.Sin(phase) + overtone*(math.Sin(2*phase+skew)+overtone*math.Sin(3*phase))))
	}
	return x
}

// compressions is a simulated artefact of resuscitation, from round to sharp. It may begin or end in the window.
func (s *sampler) compressions() window {
	x := s.repeating(s.uniform(80, 140), s.uniform(0.8, 2.2))
	if edge := s.IntN(len(x)); s.chance(0.08) {
		clear(x[:edge])
	} else if s.chance(0.08) {
		clear(x[edge:])
	}
	return x
}

// repeating is one random shape, whose six harmonics fall by the power decay, at a slightly uneven pace and height.
func (s *sampler) repeating(perMinute, decay float64) (x window) {
	const points = 32
	var shape [points + 1]float32
	for harmonic := 1.0; harmonic <= 6; harmonic++ {
		size, phase := s.logUniform(0.4, 1.5)*math.Pow(harmonic, -decay), s.uniform(0, 7)
		for i := range shape {
			shape[i] += float32(size * math.Sin(phase+2*math.Pi*harmonic*float64(i)/points))
		}
	}
	hz, pace, depth := perMinute/60, s.uniform(0, 0.06), s.uniform(0, 0.25)
	phase, step, size, next := s.Float64(), hz/rateHz, 1.0, 1.0
	for i := range x {
		if phase += step; phase >= 1 {
			phase, step, next = phase-1, hz/rateHz*(1+pace*s.NormFloat64()), 1+depth*s.NormFloat64()
		}
		size += (next - size) / 6
		at, late := math.Modf(phase * points)
		x[i] = float32(size) * (shape[int(at)] + float32(late)*(shape[int(at)+1]-shape[int(at)]))
	}
	highPass(&x, 1)
	return x
}

// spikes are pulses that were narrower than a sample before resampling.
func (s *sampler) spikes(periodSeconds float64) (x window) {
	sign := s.sign()
	for at := s.Float64() * periodSeconds * rateHz; int(at)+1 < len(x); at += periodSeconds * rateHz {
		i, late := math.Modf(at)
		x[int(i)], x[int(i)+1] = float32(sign*(1-late)), float32(sign*late)
	}
	return x
}

func highPass(x *window, hz float64) {
	dsp.NewIIR(dsp.HighPass(1, hz, rateHz)).Apply(x[:], x[:])
}
