package synth

import (
	"math"
	"math/rand/v2"
)

// oscillation is an irregular wave: a dipole that swings from one extreme to
// the next, with a length, size and direction that wander from cycle to cycle.
type oscillation struct {
	during    Rhythm  // empty for always
	period    float64 // seconds, or a multiple of the segment's period if scripted
	scripted  bool
	rising    float64 // share of a cycle spent rising
	jitter    float64 // relative spread of one swing's length and size
	sway      float64 // spread of the direction, in mV
	direction vector

	at         cursor
	t0, t1     float64
	from, to   vector
	up         bool
	pace, size float64 // slow random walks, as logarithms
	lean       vector
}

// oscillations lists everything in the dipole that is not a beat.
func oscillations(at cursor) []oscillation {
	all := []oscillation{
		// Baseline wander.
		{period: 5, rising: 0.45, jitter: 0.3, sway: 0.02, direction: vector{0.015, 0.025, 0.015}},
		{period: 0.7, rising: 0.5, jitter: 0.5, sway: 0.004},
		// Fibrillatory waves, from two competing circuits.
		{during: AF, period: 0.16, rising: 0.38, jitter: 0.16, sway: 0.012, direction: vector{0.004, 0.032, -0.034}},
		{during: AF, period: 0.115, rising: 0.5, jitter: 0.3, sway: 0.012},
		// A mother rotor, a second one that beats against it, and wavelets.
		{during: VF, scripted: true, period: 1, rising: 0.42, jitter: 0.15, sway: 0.13, direction: vector{0.2, 0.36, 0.22}},
		{during: VF, scripted: true, period: 1.22, rising: 0.55, jitter: 0.22, sway: 0.08, direction: vector{0.14, -0.12, -0.12}},
		{during: VF, scripted: true, period: 0.52, rising: 0.5, jitter: 0.3, sway: 0.04},
		// Electrode motion.
		{during: Noise, period: 1.3, rising: 0.35, jitter: 0.6, sway: 0.6, direction: vector{0.3, 0.4, 0.2}},
		{during: Noise, period: 0.24, rising: 0.4, jitter: 0.8, sway: 0.2},
	}
	for i := range all {
		all[i].at = at
	}
	return all
}

func (o *oscillation) addTo(d *dipole, random *rand.Rand) {
	for end := d.end(); ; o.swing(random) {
		if o.from != (vector{}) || o.to != (vector{}) {
			d.ramp(o.t0, o.t1, o.from, o.to)
		}
		if o.t1 >= end {
			return
		}
	}
}

// swing chooses the next extreme.
func (o *oscillation) swing(random *rand.Rand) {
	const fadeSeconds = 0.1
	o.t0, o.from, o.to = o.t1, o.to, vector{}
	o.at.seek(o.t0)
	if o.during != "" && !o.at.Rhythm.includes(o.during) {
		o.t1 = o.at.end
		if o.from != (vector{}) {
			o.t1 = o.t0 + fadeSeconds
		}
		return
	}

	o.up = !o.up
	o.pace = 0.9*o.pace + 0.03*random.NormFloat64()
	o.size = 0.9*o.size + 0.12*random.NormFloat64()
	for i := range o.lean {
		o.lean[i] = 0.9*o.lean[i] + 0.436*o.sway*random.NormFloat64()
	}
	seconds, sign := o.period*o.rising, 1.0
	if !o.up {
		seconds, sign = o.period-seconds, -1
	}
	if o.scripted {
		seconds *= o.at.period()
	}
	stretch := o.jitter * between(random, -1.7, 1.7)
	o.t1 = o.t0 + seconds*math.Exp(o.pace+stretch)
	if o.during != "" {
		o.t1 = min(o.t1, o.at.end+fadeSeconds)
	}
	o.to = o.direction.add(o.lean).scale(sign * math.Exp(o.size+0.5*stretch+o.jitter*between(random, -1, 1)))
}
