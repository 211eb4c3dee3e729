package main

import (
	"math"

	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/internal/eval/score"
)

// A composer lays real P waves and complexes out in a rhythm that their owners never had.
// The patient's own complex is 1 high.
type composer struct {
	*sampler
	own, ectopic *view
	focus        piece   // the ectopic beat
	broadening   float64 // of ectopic beats
	atrialGain   float32
	atrialWidth  float64
	atrialTail   float64 // the height of atrial repolarisation, which a complex usually hides
	spike        spikeShape
	until        float64 // the end of the rhythm being laid out
}

// The time that rhythms fill, so that waves also reach in from outside the window.
const earliest, latest = -1.5, windowSeconds + 1.2

func (s *sampler) compose() {
	donors := s.normalDonors
	if s.chance(0.25) {
		donors = s.wideDonors
	}
	own, lender := pick(s.dice, donors), pick(s.dice, s.ventricularDonors)
	c := &composer{
		sampler: s, own: s.viewOf(own, own.normal[0].peak), ectopic: s.viewOf(lender, 0), focus: pick(s.dice, lender.ventricular),
		broadening: s.uniform(0.9, 1.25), atrialGain: float32(s.logUniform(0.7, 2.2)), atrialWidth: s.uniform(0.8, 1.2),
		atrialTail: s.uniform(0, 0.2) * float64(s.IntN(2)), spike: s.newSpike(),
	}
	c.own.scale(1 / c.own.height(own.normal[0].peak))
	c.ectopic.scale(float32(s.sign()*s.logUniform(0.45, 2.2)) / c.ectopic.height(c.focus.peak))
	s.w.usual, s.w.spikesKnown, s.w.pKnown = 1, true, true

	from := earliest
	if s.chance(0.35) {
		c.until = s.uniform(0, windowSeconds)
		c.rhythm(from)
		from = c.until + s.uniform(0.25, 0.6)
	}
	c.until = latest
	c.rhythm(from)
}

func (c *composer) rhythm(from float64) {
	switch kind := c.Float64(); {
	case kind < 0.11:
		c.sinus(from)
	case kind < 0.19:
		c.supraventricular(from)
	case kind < 0.31:
		c.block(from)
	case kind < 0.56:
		c.standstill(from)
	case kind < 0.76:
		c.tachycardia(from)
	default:
		c.pacing(from)
	}
}

// each calls lay at nearly even intervals until the rhythm ends.
func (c *composer) each(from, interval, jitter float64, lay func(t float64)) {
	if from == earliest {
		from -= interval * c.Float64()
	}
	for t := from; t < c.until; t += max(0.22, interval*(1+jitter*c.NormFloat64())) {
		lay(t)
	}
}

// fastest is the shortest interval of the patient's own beats. A broad rhythm faster than 150 is VT until shown otherwise.
func (c *composer) fastest(narrow float64) float64 {
	if c.own.wide {
		return 0.41
	}
	return narrow
}

func (c *composer) sinus(from float64) {
	interval := c.logUniform(c.fastest(0.32), 1.9)
	if c.chance(0.4) {
		interval = c.uniform(c.fastest(0.32), 0.6)
	}
	ectopy := c.uniform(-0.4, 0.4)
	c.each(from, interval, 0.02, func(t float64) {
		c.pWave(t - c.own.pr*math.Pow(min(interval, 1), 0.2))
		if interval > 0.55 && c.chance(ectopy) {
			c.ventricularBeat(t-interval*c.uniform(0.1, 0.4), interval, 1, 'V')
		} else {
			c.normalBeat(t, interval, 'N')
		}
	})
}

// supraventricular is SVT, or AF or flutter with any ventricular rate.
func (c *composer) supraventricular(from float64) {
	interval, jitter := c.uniform(c.fastest(0.25), 0.45), 0.01
	if c.chance(0.5) {
		interval, jitter = c.logUniform(c.fastest(0.33), 1.8), c.uniform(0.05, 0.25)
		c.atrialWaves(from)
	}
	c.each(from, interval, jitter, func(t float64) { c.normalBeat(t, interval, 'N') })
}

func (c *composer) block(from float64) {
	atrial := c.uniform(0.48, 1.1)
	if c.chance(0.45) {
		conducted, pr := c.uniform(0.3, 0.7), c.own.pr+c.uniform(0, 0.15)
		c.each(from, atrial, 0.02, func(t float64) {
			if c.pWave(t); c.chance(conducted) {
				c.normalBeat(t+pr, 1, 'N')
			}
		})
		return
	}
	c.each(from, atrial, 0.02, c.pWave)
	ventricular, size := c.chance(0.6), c.logUniform(0.35, 1)
	c.each(from, c.uniform(1.1, 3.2), 0.02, func(t float64) {
		if ventricular {
			c.ventricularBeat(t, 1.1, size, 'V')
		} else {
			c.normalBeat(t, 1.1, 'N')
		}
	})
}

func (c *composer) standstill(from float64) {
	switch kind := c.Float64(); {
	case kind < 0.72:
		c.each(from, c.logUniform(0.45, 1.6), 0.02, c.pWave)
	case kind < 0.83:
		c.atrialWaves(from)
	}
	if from == earliest && c.chance(0.15) { // P waves have been taken for beats
		c.w.mistaken = float32(c.logUniform(0.06, 0.3))
	}
}

func (c *composer) tachycardia(from float64) {
	interval := c.logUniform(0.24, 0.62)
	if interval < 0.39 && c.chance(0.4) { // this fast, any broad complex counts as VT
		lender := pick(c.dice, c.wideDonors)
		c.ectopic, c.focus = c.viewOf(lender, 0), lender.normal[0]
		c.ectopic.scale(1 / c.ectopic.height(c.focus.peak))
		c.broadening = c.uniform(1.05, 1.35)
	}
	if c.chance(0.5) {
		c.each(from, c.uniform(0.55, 1), 0.02, c.pWave) // the atria go their own way
	}
	twist, twistHz, phase := c.uniform(0, 0.25), c.uniform(0.1, 0.5), c.uniform(0, 7)
	polymorphic, jitter := interval < 0.42 && len(c.ectopic.ventricular) > 0 && c.chance(0.3), c.logUniform(0.005, 0.05)
	c.each(from, interval, jitter, func(t float64) {
		sway := math.Sin(phase + 2*math.Pi*twistHz*t)
		size := 1 + twist*sway
		if polymorphic {
			size = sway + math.Copysign(0.35, sway)
			c.focus = pick(c.dice, c.ectopic.ventricular)
		}
		c.ventricularBeat(t, interval, size, 'V')
	})
}

func (c *composer) pacing(from float64) {
	interval, captured := c.uniform(0.48, 1.3), pick(c.dice, []float64{1, 1, 1, 0, 0, 0, 0.5})
	atrial, ventricular := c.chance(0.4), true
	if atrial && c.chance(0.4) {
		ventricular = false
	}
	tracking := !atrial && c.chance(0.35)
	if !atrial && !tracking && c.chance(0.6) {
		c.each(from, c.uniform(0.55, 1.1), 0.02, c.pWave)
	}
	delay, atrialSize, latency, broad := c.uniform(0.13, 0.3), c.sign()*c.logUniform(0.2, 1.3), c.uniform(0.05, 0.11), c.chance(0.3)
	paced := c.ectopic
	if lender := pick(c.dice, c.wideDonors); broad { // a paced beat looks like a bundle branch block
		paced = c.viewOf(lender, 0)
		paced.scale(float32(c.sign()) / paced.height(lender.normal[0].peak))
	}
	c.each(from, interval, 0.001, func(t float64) {
		if atrial {
			c.addSpike(t-delay, atrialSize)
		}
		if atrial || tracking {
			c.pWave(t - delay + 0.06)
		}
		if ventricular {
			c.addSpike(t, 1)
		}
		switch {
		case !c.chance(captured):
		case !ventricular:
			c.normalBeat(t+latency, interval, 'N')
		case broad:
			c.paste(paced, paced.normal[0], t+latency, 1.15, math.Sqrt(interval/0.85), 1)
			c.w.beats = append(c.w.beats, score.Beat{T: t + latency, Class: 'Q'})
		default:
			c.ventricularBeat(t+latency, interval, 1, 'Q')
		}
	})
	if captured == 0 && c.chance(0.2) { // an escape rhythm that the pacemaker does not sense
		c.each(from, c.uniform(1.5, 3), 0.02, func(t float64) {
			if nearest(c.w.spikes, t-0.06) > 0.12 {
				c.normalBeat(t, 1.1, 'N')
			}
		})
	}
	c.w.usual = float32(max(1, c.spike.smoothedHeight))
}

func (c *composer) pWave(t float64) {
	if len(c.own.atrial) == 0 {
		return
	}
	wave := pick(c.dice, c.own.atrial)
	c.paste(c.own, wave, t, c.atrialWidth, c.atrialWidth, c.atrialGain)
	if c.atrialTail > 0.03 {
		c.paste(c.own, wave, t+0.17, 2.5, 2.5, -float32(c.atrialTail)*c.atrialGain)
	}
	c.w.pWaves = append(c.w.pWaves, t)
}

// atrialWaves draws the waves of fibrillation or flutter.
func (c *composer) atrialWaves(from float64) {
	w, hz, drift, height := &c.w, c.uniform(4.5, 8), 0.15, c.logUniform(0.01, 0.08)
	if c.chance(0.35) {
		hz, drift, height = c.uniform(4, 5.5), 0.005, c.logUniform(0.04, 0.14)
	}
	rising, phase, step, size := c.uniform(0.2, 0.5), c.Float64(), hz/w.rateHz, height
	for i := max(0, int(from*w.rateHz)); i < min(len(w.x), int(c.until*w.rateHz)); i++ {
		if phase += step; phase >= 1 {
			phase, step, size = phase-1, hz*(1+drift*c.uniform(-1.7, 1.7))/w.rateHz, height*(1+3*drift*c.uniform(-1, 1))
		}
		u := min(phase/rising, (1-phase)/(1-rising))
		w.x[i] += float32(2 * size * u * u * (3 - 2*u))
	}
	w.pKnown = false
}

func (c *composer) normalBeat(t, interval float64, class byte) {
	c.paste(c.own, pick(c.dice, c.own.normal), t, 1, math.Sqrt(min(interval, 1.3)/0.85), 1)
	c.w.beats = append(c.w.beats, score.Beat{T: t, Class: class})
}

func (c *composer) ventricularBeat(t, interval, size float64, class byte) {
	// In a fast rhythm repolarisation runs into the next complex.
	tail := min(math.Sqrt(interval/0.7), max(0.35, (interval+0.02-complexSeconds*c.broadening)/(c.focus.end-c.focus.peak-complexSeconds)))
	c.paste(c.ectopic, c.focus, t, c.broadening, tail, float32(size*c.uniform(0.94, 1.06)))
	c.w.beats = append(c.w.beats, score.Beat{T: t, Class: class})
}

// complexSeconds after its peak a complex is over, and the part that follows the heart rate begins.
const complexSeconds = 0.08

// paste adds a piece with its peak at second t, without the line between its ends. The complex
// is stretched by width, and what follows by tail.
func (c *composer) paste(v *view, p piece, t, width, tail float64, gain float32) {
	w := &c.w
	knee := min(complexSeconds, p.end-p.peak)
	start, end := t-(p.peak-p.start)*width, t+knee*width+(p.end-p.peak-knee)*tail
	first, last := v.at(p.start), v.at(p.end)
	rise := (last - first) / float32(p.end-p.start)
	for i := max(0, int(math.Ceil(start*w.rateHz))); i < min(len(w.x), int(end*w.rateHz)+1); i++ {
		source := (float64(i)/w.rateHz - t) / width
		if source > knee {
			source = knee + (source-knee)*width/tail
		}
		if value := v.at(p.peak + source); !dsp.IsGap(value) {
			w.x[i] += gain * (value - first - rise*float32(p.peak+source-p.start))
		}
	}
}
