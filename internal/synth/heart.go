package synth

import (
	"math"
	"math/rand/v2"
	"slices"
)

const (
	// leadInSeconds is more than any beat's first wave precedes its R peak.
	leadInSeconds = 0.3
	pWaveSeconds  = 0.105
)

// heart decides when beats fall and lays out their waves.
type heart struct {
	random *rand.Rand
	at     cursor
	onBeat func(Beat)

	breathHz, prSeconds, qtcSeconds, qrsWidth, tHeight float64

	last     float64 // the latest R peak, in seconds
	lastRR   float64
	label    byte    // of the latest beat
	meanRR   float64 // what the QT interval has adapted to
	drift    float64 // slow share of heart-rate variability
	normals  int     // normal beats left before the next ectopic one
	ectopics int     // ectopic beats in a row so far
	waves    []wave
}

func newHeart(random *rand.Rand, at cursor, onBeat func(Beat)) *heart {
	return &heart{
		random: random, at: at, onBeat: onBeat,
		breathHz:   between(random, 0.2, 0.3),
		prSeconds:  between(random, 0.145, 0.18),
		qtcSeconds: between(random, 0.385, 0.415),
		qrsWidth:   between(random, 0.92, 1.08),
		tHeight:    between(random, 0.8, 1.15),
		last:       between(random, 0.35, 0.65) - at.period(),
		meanRR:     at.period(),
		label:      'N',
		normals:    3,
	}
}

func between(random *rand.Rand, low, high float64) float64 {
	return low + (high-low)*random.Float64()
}

func (h *heart) addTo(d *dipole) {
	end := d.end()
	for max(h.last, h.at.start) < end+leadInSeconds {
		h.step()
	}
	for _, w := range h.waves {
		w.addTo(d)
	}
	h.waves = slices.DeleteFunc(h.waves, func(w wave) bool { return w.end < end })
}

// step schedules the next beat of the current segment or leaves the segment.
func (h *heart) step() {
	if h.at.Rhythm.beatless() {
		h.at.advance()
		h.last = max(h.last, h.at.start+leadInSeconds-h.at.period())
		h.label = 'N'
		return
	}
	label, rr := h.nextInterval()
	t := max(h.last+rr, h.at.start)
	if t >= h.at.end {
		h.at.advance()
		return
	}
	if label == 'N' {
		h.normals, h.ectopics = h.normals-1, 0
	} else {
		h.normals, h.ectopics = 4+h.random.IntN(7), h.ectopics+1
	}
	h.meanRR += 0.3 * (h.at.period() - h.meanRR)
	h.last, h.lastRR, h.label = t, rr, label
	beat := h.layOut(t, label)
	if h.onBeat != nil && !h.at.Rhythm.hidden() {
		h.onBeat(beat)
	}
}

func (h *heart) nextInterval() (label byte, seconds float64) {
	rhythm, period := h.at.Rhythm, h.at.period()
	switch rhythm {
	case AF:
		// The AV node's refractory time, then a skewed wait for a wave that conducts.
		wait := (h.random.ExpFloat64() + h.random.ExpFloat64() + h.random.ExpFloat64()) / 3
		return 'N', max(period*(0.58+0.42*min(wait, 2.8)), 0.2)
	case VT:
		return 'V', period * (1 + 0.012*h.random.NormFloat64())
	}
	rr, due := h.sinusInterval(period), h.normals <= 0
	switch {
	case rhythm == AtrialEctopy && due:
		return 'S', rr * between(h.random, 0.6, 0.72)
	case rhythm == Bigeminy && h.label == 'N', (rhythm == Ectopy || rhythm == Couplets) && due:
		return 'V', period * between(h.random, 0.58, 0.64)
	case rhythm == Couplets && h.label == 'V' && h.ectopics == 1:
		return 'V', period * between(h.random, 0.52, 0.58)
	case h.label == 'V':
		// The sinus node was not reset, so the pause is fully compensatory.
		return 'N', max(2*rr-h.lastRR, rr)
	case h.label == 'S':
		return 'N', 1.1 * rr
	}
	return 'N', rr
}

// sinusInterval varies with breathing, with the 0.1 Hz baroreflex wave and by
// a slow random drift. All three fade as the rate rises.
func (h *heart) sinusInterval(period float64) float64 {
	h.drift = 0.92*h.drift + 0.007*h.random.NormFloat64()
	swing := 0.02*h.breath(h.last) + 0.015*math.Sin(2*math.Pi*0.095*h.last) + h.drift
	return period * (1 + swing*min(period/0.85, 1))
}

func (h *heart) breath(t float64) float64 { return math.Sin(2 * math.Pi * h.breathHz * t) }

// layOut adds the waves of a beat whose R peak is at t.
func (h *heart) layOut(t float64, label byte) Beat {
	breath := h.breath(t)
	gain := 1 + 0.04*breath + 0.012*h.random.NormFloat64()
	add := func(start, peak, end float64, height vector) {
		h.waves = append(h.waves, wave{start, peak, end, height.scale(gain).turn(0, 1, 0.04*breath)})
	}

	qrs, qt := normalQRS(), h.qtcSeconds*math.Pow(min(h.meanRR, 1.5), 0.4)
	tWave := vector{0.25, 0.19, -0.17}.scale(h.tHeight)
	if label == 'V' {
		qrs, qt, tWave = ventricularQRS(), qt+0.06, vector{-0.22, -0.48, -0.36}
	}
	if h.at.Rhythm == VT {
		// Repolarisation runs into the next complex and leaves no baseline.
		qt, tWave = min(qt, 1.1*h.at.period()), tWave.scale(1.4)
	}
	for _, w := range qrs {
		add(t+w.start*h.qrsWidth, t+w.peak*h.qrsWidth, t+w.end*h.qrsWidth, w.height)
	}
	b := Beat{T: t, Label: label, QRSOn: t + qrs[0].start*h.qrsWidth, QRSOff: t + qrs[3].end*h.qrsWidth}
	b.TOff = max(b.QRSOn+qt, b.QRSOff+0.08)

	// A broad wave under a narrow one gives the T wave its slow rise and quick fall.
	span := b.TOff - b.QRSOff
	broad := 0.4
	if label == 'V' {
		broad = 0.8
	}
	add(b.QRSOff-0.03, b.QRSOff+0.6*span, b.TOff, tWave.scale(broad))
	add(b.QRSOff+0.33*span, b.QRSOff+0.69*span, b.TOff, tWave.scale(1-broad))
	if label == 'V' || h.at.Rhythm == AF {
		return b
	}

	right, left, pr := vector{0.03, 0.085, -0.05}, vector{0.06, 0.055, 0.035}, h.prSeconds
	if label == 'S' {
		right, left, pr = vector{0.02, -0.07, -0.04}, vector{0.05, -0.04, 0.02}, pr-0.025
	}
	pr = max(pr*math.Pow(min(h.meanRR, 1), 0.2), pWaveSeconds+0.01)
	b.HasP, b.POn, b.POff = true, b.QRSOn-pr, b.QRSOn-pr+pWaveSeconds
	add(b.POn, b.POn+0.038, b.POn+0.08, right)
	add(b.POn+0.025, b.POn+0.066, b.POff, left)
	add(b.POff-0.02, b.QRSOn, b.QRSOff+0.1, right.add(left).scale(-0.12)) // atrial repolarisation
	add(b.TOff-0.02, b.TOff+0.06, b.TOff+0.17, tWave.scale(0.05))         // U wave
	return b
}
