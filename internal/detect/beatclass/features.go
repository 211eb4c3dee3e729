package beatclass

import (
	"github.com/ecgflow/ecgflow/internal/detect/frontend"
	"github.com/ecgflow/ecgflow/internal/dsp"
)

// A lead's features are three waves (the beat, the normal beat, and their
// difference), its measures, the first few measures of another lead, and the
// rhythm. Changing anything here means training the network again.
const (
	waveFeatures   = 3 * waveLength
	measures       = 38
	sharedMeasures = 10

	// FeatureCount is the length of the network's input.
	FeatureCount = waveFeatures + measures + sharedMeasures + rhythmFeatures
)

// describe returns the features of the next beat, for each usable lead.
func (c *Classifier) describe() []float32 {
	var rhythm [rhythmFeatures]float32
	c.rhythm.describe(rhythm[:], c.beats, &c.families)
	rows := 0
	row := func(i int) []float32 { return c.features[i*FeatureCount:][:FeatureCount] }
	for i := range c.leads {
		if c.beats[1].views[i].usable() {
			c.describeLead(row(rows), i)
			copy(row(rows)[FeatureCount-rhythmFeatures:], rhythm[:])
			rows++
		}
	}
	for i := range rows {
		other := row(i)[waveFeatures+measures:][:sharedMeasures]
		if clear(other); rows > 1 {
			copy(other, row((i + 1) % rows)[waveFeatures:])
		}
	}
	return c.features[:rows*FeatureCount]
}

// upright returns the gain that gives a beat's QRS a height of 3 and its largest deflection upwards.
func upright(v *view) float32 {
	lo, hi := dsp.MinMax(v.qrs())
	waveLo, waveHi := dsp.MinMax(v.wave())
	gain := 3 / max(hi-lo, (waveHi-waveLo)/2)
	if -lo > hi {
		return -gain
	}
	return gain
}

func (c *Classifier) describeLead(out []float32, i int) {
	l, b := &c.leads[i], &c.beats[1]
	previous, next := &c.beats[0], &c.beats[min(2, len(c.beats)-1)]
	v, before, after := &b.views[i], &previous.views[i], &next.views[i]
	normal, kin := &c.families.normal.views[i], &b.family.views[i]
	if !normal.usable() {
		normal = v
	}
	ownGain, normalGain := upright(v), upright(normal)
	dsp.Scale(out, v.wave(), ownGain, 0)
	dsp.Scale(out[waveLength:], normal.wave(), normalGain, 0)
	gain := normalGain * min(1, dsp.Abs(ownGain/normalGain))
	dsp.Scale(out[2*waveLength:], v.wave(), gain, 0)
	dsp.Axpy(out[2*waveLength:], -gain, normal.wave())

	qrs, p, t := compare(v.qrs(), normal.qrs()), compare(v.p(), l.sinusP[:]), compare(v.t(), normal.t())
	level, width := frontend.Log2(normal.energy), v.width()
	unusual := func(part int, c comparison) float32 {
		return frontend.Clamp((c.residual()-level-l.residuals[part])/3, 4) * flag(l.beats > 2)
	}
	beside := func(energy float32) float32 { return frontend.Clamp((frontend.Log2(energy)-level+6)/3, 3) }
	pBefore, pAfter := compare(before.p(), l.sinusP[:]), compare(after.p(), l.sinusP[:])
	*(*[measures]float32)(out[waveFeatures:]) = [...]float32{
		1, qrs.likeness(), unusual(1, qrs), 2 * (width - normal.width()), qrs.size(), frontend.Likeness(b.kinship[i]),
		p.cosine(), unusual(0, p), l.pCosine, frontend.Likeness(l.kinship),

		qrs.cosine(), width, l.residuals[1]/3 + 2, t.cosine(), t.size(), unusual(2, t), beside(t.own),
		compare(v.wave(), normal.wave()).likeness(), compare(kin.wave(), normal.wave()).likeness(),
		p.likeness(), p.size(), beside(p.reference), frontend.Clamp(l.residuals[0]/3+2, 3),
		compare(v.p(), l.earlyP[:]).likeness(), compare(l.earlyP[:], l.sinusP[:]).likeness(),
		compare(kin.p(), l.sinusP[:]).cosine(), pBefore.cosine(), pAfter.cosine(), unusual(0, pBefore), unusual(0, pAfter),
		compare(v.p(), before.p()).cosine(), compare(v.p(), after.p()).cosine(),
		compare(v.qrs(), before.qrs()).likeness(), compare(v.qrs(), after.qrs()).likeness(),
		compare(before.qrs(), normal.qrs()).likeness(), compare(after.qrs(), normal.qrs()).likeness(),
		frontend.Likeness(previous.kinship[i]), frontend.Likeness(next.kinship[i]),
	}
}
