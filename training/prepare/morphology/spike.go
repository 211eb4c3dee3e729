package main

import "math"

// A spikeShape is a pacing pulse as a recorder leaves it: spread out by its filters, then
// the opposite swing of the pacemaker's recharge.
type spikeShape struct {
	height, width      float64
	rebound            float64 // a second, opposite peak, as a share of height
	tail, tailSeconds  float64
	unevenness         float64 // a pulse shorter than a sample is caught more or less well
	smoothedHeight     float64 // about what is left of it below 30 Hz
	ringing, ringingHz float64
	// A bedside monitor's linear-phase filter leaves ripples on both sides, for rippleSeconds.
	rippleSeconds, cutoffHz float64
}

func (s *sampler) newSpike() spikeShape {
	p := spikeShape{
		height: s.sign() * s.logUniform(0.1, 10), width: max(s.logUniform(0.001, 0.005), 0.4/s.w.rateHz),
		tailSeconds: s.logUniform(0.008, 0.12), unevenness: s.uniform(0, 0.5) * s.Float64(), ringingHz: s.uniform(35, 70),
	}
	if s.chance(0.35) {
		p.rebound = s.uniform(0.1, 1)
	}
	if s.chance(0.55) {
		p.tail = s.uniform(0.2, 1.3) * min(0.25, 2.5*p.width/p.tailSeconds) * pick(s.dice, []float64{1, 1, 1, -1})
	}
	if s.chance(0.2) {
		p.ringing = s.uniform(0.05, 0.3)
	}
	if s.chance(0.35) {
		p.rippleSeconds, p.cutoffHz, p.ringing = s.uniform(0.04, 0.13), min(s.uniform(33, 65), 0.47*s.w.rateHz), 0
		p.width, p.tail = 0.25/p.cutoffHz, p.tail/2
	}
	p.smoothedHeight = math.Abs(p.height) * min(1, p.width/0.007)
	return p
}

func (c *composer) addSpike(t, size float64) {
	w, p := &c.w, &c.spike
	height := size * p.height * (1 - p.unevenness*c.Float64())
	bell := func(offset float64) float64 {
		if u := offset / p.width; u*u < 16 {
			return math.Exp(-u * u / 2)
		}
		return 0
	}
	pulse := bell
	if p.rippleSeconds > 0 {
		pulse = func(offset float64) float64 {
			if math.Abs(offset) >= p.rippleSeconds {
				return 0
			}
			phase := 2*math.Pi*p.cutoffHz*offset + 1e-9
			return math.Sin(phase) / phase * math.Cos(math.Pi/2*offset/p.rippleSeconds)
		}
	}
	from, to := t-4*p.width-p.rippleSeconds, t+0.06+p.rippleSeconds+4*p.tailSeconds
	for i := max(0, int(from*w.rateHz)); i < min(len(w.x), int(to*w.rateHz)); i++ {
		offset := float64(i)/w.rateHz - t
		value := pulse(offset) - p.rebound*pulse(offset-2.5*p.width)
		if offset > 0 && p.tail != 0 {
			value -= p.tail * math.Exp(-offset/p.tailSeconds) * (1 - bell(offset))
		}
		if offset > 0 && offset < 0.06 && p.ringing > 0 {
			value -= p.ringing * math.Exp(-offset/0.015) * math.Sin(2*math.Pi*p.ringingHz*offset)
		}
		w.x[i] += float32(height * value)
	}
	w.spikes = append(w.spikes, t)
}
