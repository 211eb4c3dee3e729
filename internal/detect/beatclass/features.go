package beatclass

import (
	"github.com/ecgflow/ecgflow/internal/detect/features"
	"github.com/ecgflow/ecgflow/internal/detect/frontend"
	"github.com/ecgflow/ecgflow/internal/dsp"
)

// describe returns the network's input for the next beat, one for each usable lead.
func (c *Classifier) describe() []float32 {
	var rhythm rhythmFeatures
	c.rhythm.describe(&rhythm, c.beats, &c.clusters)
	inputs := c.inputs[:0]
	for i := range c.leads {
		if c.beats[1].views[i].usable() {
			inputs = inputs[:len(inputs)+1]
			in := &inputs[len(inputs)-1]
			c.describeLead(in, i)
			in.otherLead, in.rhythm = mainFeatures{}, rhythm
		}
	}
	for i := 0; len(inputs) > 1 && i < len(inputs); i++ {
		inputs[i].otherLead = inputs[(i+1)%len(inputs)].main
	}
	return features.Matrix(inputs)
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

func (c *Classifier) describeLead(in *input, i int) {
	l, b := &c.leads[i], &c.beats[1]
	previous, next := &c.beats[0], &c.beats[min(2, len(c.beats)-1)]
	v, before, after := &b.views[i], &previous.views[i], &next.views[i]
	normal, clusterMean := &c.clusters.normal.views[i], &b.cluster.views[i]
	if !normal.usable() {
		normal = v
	}
	ownGain, normalGain := upright(v), upright(normal)
	dsp.Scale(in.wave[:], v.wave(), ownGain, 0)
	dsp.Scale(in.normalWave[:], normal.wave(), normalGain, 0)
	gain := normalGain * min(1, dsp.Abs(ownGain/normalGain))
	dsp.Scale(in.difference[:], v.wave(), gain, 0)
	dsp.Axpy(in.difference[:], -gain, normal.wave())

	qrs, p, t := compare(v.qrs(), normal.qrs()), compare(v.p(), l.sinusP[:]), compare(v.t(), normal.t())
	level, width := frontend.Log2(normal.energy), v.width()
	deviation := func(part int, c comparison) float32 {
		return frontend.Clamp((c.residual()-level-l.residuals[part])/3, 4) * flag(l.beats > 2)
	}
	overQRS := func(energy float32) float32 { return frontend.Clamp((frontend.Log2(energy)-level+6)/3, 3) }
	pBefore, pAfter := compare(before.p(), l.sinusP[:]), compare(after.p(), l.sinusP[:])
	in.main = mainFeatures{
		present:              1,
		qrsLikeness:          qrs.likeness(),
		qrsDeviation:         deviation(qrsPart, qrs),
		extraWidth:           2 * (width - normal.width()),
		qrsSize:              qrs.size(),
		clusterLikeness:      frontend.Likeness(b.clusterCosine[i]),
		pCosine:              p.cosine(),
		pDeviation:           deviation(pPart, p),
		usualPCosine:         l.pCosine,
		usualClusterLikeness: frontend.Likeness(l.clusterCosine),
	}
	in.detail = detailFeatures{
		qrsCosine:        qrs.cosine(),
		width:            width,
		usualQRSResidual: l.residuals[qrsPart]/3 + 2,

		tCosine:    t.cosine(),
		tSize:      t.size(),
		tDeviation: deviation(tPart, t),
		tEnergy:    overQRS(t.own),

		waveLikeness:        compare(v.wave(), normal.wave()).likeness(),
		clusterWaveLikeness: compare(clusterMean.wave(), normal.wave()).likeness(),

		pLikeness:      p.likeness(),
		pSize:          p.size(),
		sinusPEnergy:   overQRS(p.reference),
		usualPResidual: frontend.Clamp(l.residuals[pPart]/3+2, 3),
		pLikeEarlyP:    compare(v.p(), l.earlyP[:]).likeness(),
		earlyPLikeness: compare(l.earlyP[:], l.sinusP[:]).likeness(),
		clusterPCosine: compare(clusterMean.p(), l.sinusP[:]).cosine(),

		neighbourPCosine:         neighbours{pBefore.cosine(), pAfter.cosine()},
		neighbourPDeviation:      neighbours{deviation(pPart, pBefore), deviation(pPart, pAfter)},
		pCosineToNeighbour:       neighbours{compare(v.p(), before.p()).cosine(), compare(v.p(), after.p()).cosine()},
		qrsLikeNeighbour:         neighbours{compare(v.qrs(), before.qrs()).likeness(), compare(v.qrs(), after.qrs()).likeness()},
		neighbourQRSLikeness:     neighbours{compare(before.qrs(), normal.qrs()).likeness(), compare(after.qrs(), normal.qrs()).likeness()},
		neighbourClusterLikeness: neighbours{frontend.Likeness(previous.clusterCosine[i]), frontend.Likeness(next.clusterCosine[i])},
	}
}
