package qrs

import (
	"github.com/ecgflow/ecgflow/internal/detect/frontend"
	"github.com/ecgflow/ecgflow/internal/dsp"
)

// The scorer's input is the two clearest leads, then the rivals, then the rhythm.
// Changing anything here means training it again.
const (
	slots          = 2
	waveLength     = 48
	leadFeatures   = waveLength + shapeLength + 20
	rivalFeatures  = 4 + slots
	rivalZones     = 4
	rhythmFeatures = 16

	// FeatureCount is the length of a Scorer's input.
	FeatureCount = slots*leadFeatures + rivalZones*rivalFeatures + rhythmFeatures
)

// ratio scales a difference of levels to about ±2.
func ratio(levels float32) float32 { return frontend.Clamp(levels/4, 3) }

func (d *Detector) describe(index int, leads [slots]int16) {
	p := &d.peaks[index]
	twin := p // the highest peak ahead, which a true beat tends to resemble
	for i := index + 1; i < len(d.peaks) && d.peaks[i].at < p.at+ahead; i++ {
		if q := &d.peaks[i]; q.at >= p.at+refractory && (twin == p || q.height > twin.height) {
			twin = q
		}
	}
	out := d.features[:]
	for _, lead := range leads {
		if lead < 0 {
			clear(out[:leadFeatures])
		} else {
			d.describeLead(out, &d.leads[lead], p, twin)
		}
		out = out[leadFeatures:]
	}
	zones := [rivalZones][2]int{{max(-behind, d.rhythm.last+refractory-p.at), 0}, {1, 34}, {34, 76}, {76, ahead}}
	for _, zone := range zones {
		d.describeRival(out[:rivalFeatures], p, p.at+zone[0], p.at+zone[1], leads)
		out = out[rivalFeatures:]
	}
	d.describeRhythm(out, p)
}

func (d *Detector) describeLead(out []float32, l *lead, p, twin *peak) {
	at, scratch := p.at-d.trace.Origin, d.scratch[:]
	centre := at + l.tallest(at)
	sign := float32(1)
	if l.band[centre] < 0 {
		sign = -1
	}
	wave, shape := l.smooth[centre-20:][:waveLength], l.shapeAt(centre)
	lo, hi := dsp.MinMax(wave)
	gain := 3 * sign / (hi - lo + frontend.Tiny)
	dsp.Scale(out, wave, gain, -gain*dsp.Mean(wave))
	shapeEnergy := dsp.SumSquares(shape)
	dsp.Scale(out[waveLength:], shape, 3*sign/(frontend.Sqrt(shapeEnergy)+frontend.Tiny), 0)

	level, swing := frontend.Log2(l.energyAt(at)), l.swingAt(at)
	twinAt := twin.at - d.trace.Origin
	twinLevel := frontend.Log2(l.energyAt(twinAt))
	var twinCosine float32
	if twin != p {
		twinCosine = l.compare(twinAt, shape, shapeEnergy, scratch).cosine
	}
	beatLevel, beatSwing, lastLevel := l.level, l.swing, l.lastLevel
	if !l.known {
		beatLevel, beatSwing = max(level, twinLevel), max(swing, l.swingAt(twinAt))
		lastLevel = beatLevel
	}
	hop := (p.at+bandLag)/frontend.Hop + 1 + len(l.noise)
	noise := func(hops int) float32 { return l.noise[(hop+hops)%len(l.noise)] }
	usual := l.matchUsual(p.at, at, scratch)
	other, index := l.matchOthers(at, scratch)
	last := l.compare(at, l.lastShape[:], dsp.SumSquares(l.lastShape[:]), scratch)
	*(*[leadFeatures - waveLength - shapeLength]float32)(out[waveLength+shapeLength:]) = [...]float32{
		1, ratio(level - beatLevel), ratio(level - lastLevel), ratio(2 * (swing - beatSwing)), ratio(level - twinLevel),
		ratio(level - noise(0)), ratio(level - (noise(-1)+noise(-2))/2), ratio(level - (noise(1)+noise(2))/2),
		ratio(beatLevel - l.floor), ratio(2 * (level - 2*swing + 2)),
		frontend.Likeness(usual.cosine), usual.fit, l.templates[0].share,
		frontend.Likeness(other.cosine), other.fit, frontend.Sqrt(l.templates[index].share),
		frontend.Likeness(last.cosine), last.fit, frontend.Likeness(twinCosine), frontend.Likeness(l.steadiness),
	}
}

// describeRival tells of the peak in [from, to) that is most like a known beat.
func (d *Detector) describeRival(out []float32, p *peak, from, to int, leads [slots]int16) {
	var rival *peak
	var highest float32
	for i := range d.peaks {
		q := &d.peaks[i]
		if q.at >= to {
			break
		}
		if q.at < from {
			continue
		}
		highest = max(highest, q.height)
		if q.height < p.height/16 {
			continue
		}
		d.fit(q, leads)
		if rival == nil || q.fit[0]+q.fit[1] > rival.fit[0]+rival.fit[1] {
			rival = q
		}
	}
	clear(out)
	out[0] = ratio(frontend.Log2(highest/p.height + 1.0/256))
	if rival != nil {
		seconds := float32(rival.at-p.at) / frontend.RateHz
		sinceBeat := float32(rival.at-d.rhythm.last) / frontend.RateHz
		out[1] = 2 * seconds
		out[2], out[3] = onTime(seconds/d.rhythm.typical), onTime(sinceBeat/d.rhythm.typical)
		out[4], out[5] = frontend.Likeness(rival.fit[0])+1, frontend.Likeness(rival.fit[1])+1
	}
}

// onTime is 2 for one whole cycle, and falls to 0 a quarter of a cycle away.
func onTime(cycles float32) float32 { return max(0, 2-8*dsp.Abs(dsp.Abs(cycles)-1)) }

func (d *Detector) fit(p *peak, leads [slots]int16) {
	if p.matched && p.fitted == leads {
		return
	}
	p.matched, p.fitted, p.fit = true, leads, [slots]float32{}
	for slot, lead := range leads {
		if lead < 0 {
			continue
		}
		l := &d.leads[lead]
		for i := range 2 {
			if t := &l.templates[i]; i == 0 || t.share > 0.1 {
				p.fit[slot] = max(p.fit[slot], l.compare(p.at-d.trace.Origin, t.shape[:], t.energy, d.scratch[:]).fit)
			}
		}
	}
}

func (d *Detector) describeRhythm(out []float32, p *peak) {
	r := &d.rhythm
	since := min(float32(p.at-r.last)/frontend.RateHz, 6)
	cycles := since / r.typical
	var gap float32
	if d.intervals.gaps.Any(p.at-2*peakReach, p.at+2*peakReach) || p.at < 2*peakReach {
		gap = 1
	}
	*(*[rhythmFeatures]float32)(out) = [...]float32{
		frontend.Log2(since), max(0, 0.45-since) * 8, frontend.Clamp(frontend.Log2(cycles), 2), frontend.Log2(r.typical),
		onTime(cycles), onTime(cycles / 2), onTime(since / r.recent[0]), onTime(since / r.recent[1]),
		onTime((since + r.recent[0]) / r.typical / 2), frontend.Log2(r.recent[0] / r.typical),
		frontend.Log2(r.unrest+0.01)/2 + 2, r.odds / 4, r.meanOdds / 4, 2 / float32(r.beats+1), gap,
		ratio(frontend.Log2(p.height)),
	}
}
