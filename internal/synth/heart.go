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
	// twistSeconds is how long the axis of polymorphic VT takes to turn once.
	twistSeconds = 4.5
)

// heart decides when beats fall and lays out their waves.
type heart struct {
	random *rand.Rand
	at     cursor
	onBeat func(Beat)

	breathHz, prSeconds, qtcSeconds, qrsWidth, tHeight float64

	last     float64 // when the latest R peak was due, in seconds, even if it was delayed or blocked
	lastRR   float64
	label    byte    // of the latest beat
	meanRR   float64 // what the QT interval has adapted to
	drift    float64 // slow share of heart-rate variability
	normals  int     // normal beats left before the next ectopic one
	ectopics int     // ectopic beats in a row so far
	waves    []wave

	conducted    int     // beats since an impulse was last blocked
	spikeSeconds float64 // half the width of a pacing spike
	atria        cursor  // where nextP is
	nextP        float64 // the next P wave of atria that keep their own rate
}

func newHeart(random *rand.Rand, at cursor, rate float64, onBeat func(Beat)) *heart {
	return &heart{
		random: random, at: at, onBeat: onBeat, atria: at,
		// A narrower spike could fall between two samples.
		spikeSeconds: max(0.002, 1/rate),
		breathHz:     between(random, 0.2, 0.3),
		prSeconds:    between(random, 0.145, 0.18),
		qtcSeconds:   between(random, 0.385, 0.415),
		qrsWidth:     between(random, 0.92, 1.08),
		tHeight:      between(random, 0.8, 1.15),
		last:         between(random, 0.35, 0.65) - at.period(),
		meanRR:       at.period(),
		label:        'N',
		normals:      3,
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
	h.beatAtria(end)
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
	follows, delay := h.conduct()
	if t+delay >= h.at.end {
		h.at.advance()
		return
	}
	if !follows {
		h.last, h.lastRR, h.label, h.conducted = t, rr, 'N', 0
		h.layOutBlocked(t)
		return
	}
	h.conducted++
	if label == 'N' {
		h.normals, h.ectopics = h.normals-1, 0
	} else {
		h.normals, h.ectopics = 4+h.random.IntN(7), h.ectopics+1
	}
	h.meanRR += 0.3 * (h.at.period() - h.meanRR)
	h.last, h.lastRR, h.label = t, rr, label
	beat := h.layOut(t+delay, label, delay)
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
	case PolymorphicVT:
		return 'V', period * between(h.random, 0.88, 1.12)
	case SVT:
		return 'S', period * between(h.random, 0.99, 1.01)
	case CompleteBlock:
		return 'N', period * between(h.random, 0.99, 1.01)
	case CompleteBlockWide:
		return 'V', period * between(h.random, 0.98, 1.02)
	case Paced, NonCapture:
		return 'Q', period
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

// complex returns the QRS complex of a beat in the current rhythm, and the height of its T wave.
func (h *heart) complex(label byte) (qrs [4]wave, tWave vector) {
	switch rhythm := h.at.Rhythm; {
	case rhythm == Paced, rhythm == NonCapture, rhythm == CompleteBlockWide:
		return apicalQRS(), vector{-0.18, 0.42, -0.34}
	case label == 'V':
		return ventricularQRS(), vector{-0.22, -0.48, -0.36}
	case rhythm == BundleBranchBlock, rhythm == MobitzII:
		return bundleBranchQRS(), vector{-0.24, -0.14, -0.32}
	}
	return normalQRS(), vector{0.25, 0.19, -0.17}.scale(h.tHeight)
}

// pr adapts a resting PR interval to the heart rate.
func (h *heart) pr(resting float64) float64 {
	return max(resting*math.Pow(min(h.meanRR, 1), 0.2), pWaveSeconds+0.01)
}

// layOut adds the waves of a beat whose R peak is at t, and whose PR interval is longer by delay.
func (h *heart) layOut(t float64, label byte, delay float64) Beat {
	breath, twist := h.breath(t), 0.0
	if h.at.Rhythm == PolymorphicVT {
		twist = 2 * math.Pi * t / twistSeconds
	}
	gain := 1 + 0.04*breath + 0.012*h.random.NormFloat64()
	add := func(start, peak, end float64, height vector) {
		h.waves = append(h.waves, wave{start, peak, end, height.scale(gain).turn(0, 1, 0.04*breath+twist)})
	}

	qrs, tWave := h.complex(label)
	qt, wide := h.qtcSeconds*math.Pow(min(h.meanRR, 1.5), 0.4), qrs[3].end-qrs[0].start > 0.12
	if wide {
		qt += 0.06
	}
	if h.at.Rhythm.isVT() {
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
	if wide {
		broad = 0.8
	}
	add(b.QRSOff-0.03, b.QRSOff+0.6*span, b.TOff, tWave.scale(broad))
	add(b.QRSOff+0.33*span, b.QRSOff+0.69*span, b.TOff, tWave.scale(1-broad))
	if label == 'Q' {
		h.addSpike(b.QRSOn)
	}
	if label == 'V' || h.at.Rhythm == AF || h.at.Rhythm == SVT || h.at.Rhythm.dissociated() {
		return b
	}

	right, left := sinusP()
	pr := h.prSeconds
	if label == 'S' {
		right, left, pr = vector{0.02, -0.07, -0.04}, vector{0.05, -0.04, 0.02}, pr-0.025
	}
	pr = h.pr(pr) + delay
	b.HasP, b.POn, b.POff = true, b.QRSOn-pr, b.QRSOn-pr+pWaveSeconds
	for _, w := range pWave(b.POn, right, left) {
		add(w.start, w.peak, w.end, w.height)
	}
	add(b.POff-0.02, b.QRSOn, b.QRSOff+0.1, right.add(left).scale(-0.12)) // atrial repolarisation
	add(b.TOff-0.02, b.TOff+0.06, b.TOff+0.17, tWave.scale(0.05))         // U wave
	return b
}
