package synth

import "math"

// conduct says what becomes of the next impulse of the sinus node or the
// pacemaker: whether the ventricles follow it, and how much later than usual.
func (h *heart) conduct() (follows bool, delay float64) {
	switch h.at.Rhythm {
	case Standstill, NonCapture:
		return false, 0
	case TwoToOneBlock:
		return h.conducted < 1, 0
	case MobitzII:
		return h.conducted < 3, 0
	case MobitzI:
		// The PR interval grows by less each time, so the RR interval shortens.
		delays := [...]float64{0, 0.08, 0.12}
		if h.conducted >= len(delays) {
			return false, 0
		}
		return true, delays[h.conducted] * min(h.at.period()/0.8, 1)
	}
	return true, 0
}

// layOutBlocked adds what is left of a beat that was due at t.
func (h *heart) layOutBlocked(t float64) {
	qrs, _ := h.complex('N')
	if qrsOn := t + qrs[0].start*h.qrsWidth; h.at.Rhythm == NonCapture {
		h.addSpike(qrsOn)
	} else {
		h.addLoneP(qrsOn - h.pr(h.prSeconds))
	}
}

func (h *heart) addSpike(t float64) {
	h.waves = append(h.waves, wave{t - h.spikeSeconds, t, t + h.spikeSeconds, vector{0.6, 1.2, -0.7}})
}

// addLoneP adds a P wave that no QRS complex follows.
func (h *heart) addLoneP(on float64) {
	right, left := sinusP()
	for _, w := range pWave(on, right, left) {
		h.waves = append(h.waves, w)
	}
}

// beatAtria adds, up to a time, the P waves of the rhythms in which the atria
// keep a rate of their own, of about 82 a minute.
func (h *heart) beatAtria(until float64) {
	for ; h.nextP < until; h.nextP += 0.73 * (1 + 0.025*math.Sin(2*math.Pi*h.breathHz*h.nextP)) {
		if h.atria.seek(h.nextP); h.atria.Rhythm.dissociated() {
			h.addLoneP(h.nextP)
		}
	}
}
