package qrs

import (
	"github.com/ecgflow/ecgflow/internal/detect/frontend"
	"github.com/ecgflow/ecgflow/internal/dsp"
)

// ratio scales a difference of levels to about ±2.
func ratio(levels float32) float32 { return frontend.Clamp(levels/4, 3) }

func (d *Detector) describe(index int, leads [slots]int16) {
	p := &d.peaks[index]
	nextPeak := p // the highest peak ahead, which a true beat tends to resemble
	for i := index + 1; i < len(d.peaks) && d.peaks[i].at < p.at+ahead; i++ {
		if q := &d.peaks[i]; q.at >= p.at+refractory && (nextPeak == p || q.height > nextPeak.height) {
			nextPeak = q
		}
	}
	for slot, lead := range leads {
		if lead < 0 {
			d.input.leads[slot] = leadFeatures{}
		} else {
			d.describeLead(&d.input.leads[slot], &d.leads[lead], p, nextPeak)
		}
	}
	zones := [neighbourZones][2]int{{max(-behind, d.rhythm.last+refractory-p.at), 0}, {1, 34}, {34, 76}, {76, ahead}}
	for i, zone := range zones {
		d.describeNeighbour(&d.input.neighbours[i], p, p.at+zone[0], p.at+zone[1], leads)
	}
	d.describeRhythm(&d.input.rhythm, p)
}

func (d *Detector) describeLead(out *leadFeatures, l *lead, p, nextPeak *peak) {
	at, scratch := p.at-d.trace.Origin, d.scratch[:]
	centre := at + l.tallest(at)
	sign := float32(1)
	if l.band[centre] < 0 {
		sign = -1
	}
	wave, shape := l.smooth[centre-20:][:waveLength], l.shapeAt(centre)
	lo, hi := dsp.MinMax(wave)
	gain := 3 * sign / (hi - lo + frontend.Tiny)
	dsp.Scale(out.wave[:], wave, gain, -gain*dsp.Mean(wave))
	shapeEnergy := dsp.SumSquares(shape)
	dsp.Scale(out.shape[:], shape, 3*sign/(frontend.Sqrt(shapeEnergy)+frontend.Tiny), 0)

	level, amplitude := frontend.Log2(l.energyAt(at)), l.amplitudeAt(at)
	nextAt := nextPeak.at - d.trace.Origin
	nextLevel := frontend.Log2(l.energyAt(nextAt))
	var nextCosine float32
	if nextPeak != p {
		nextCosine = l.compare(nextAt, shape, shapeEnergy, scratch).cosine
	}
	beatLevel, beatAmplitude, lastLevel := l.level, l.amplitude, l.lastLevel
	if !l.known {
		beatLevel, beatAmplitude = max(level, nextLevel), max(amplitude, l.amplitudeAt(nextAt))
		lastLevel = beatLevel
	}
	hop := (p.at+bandLag)/frontend.Hop + 1 + len(l.noise)
	noise := func(hops int) float32 { return l.noise[(hop+hops)%len(l.noise)] }
	usual := l.matchUsual(p.at, at, scratch)
	other, index := l.matchOthers(at, scratch)
	last := l.compare(at, l.lastShape[:], dsp.SumSquares(l.lastShape[:]), scratch)
	out.measures = leadMeasures{
		present: 1,

		energyVsBeats:    ratio(level - beatLevel),
		energyVsLastBeat: ratio(level - lastLevel),
		amplitudeVsBeats: ratio(2 * (amplitude - beatAmplitude)),
		energyVsNextPeak: ratio(level - nextLevel),

		energyVsNoise:       ratio(level - noise(0)),
		energyVsNoiseBefore: ratio(level - (noise(-1)+noise(-2))/2),
		energyVsNoiseAfter:  ratio(level - (noise(1)+noise(2))/2),
		beatsVsNoise:        ratio(beatLevel - l.floor),
		sharpness:           ratio(2 * (level - 2*amplitude + 2)),

		usualLikeness: frontend.Likeness(usual.cosine),
		usualFit:      usual.fit,
		usualShare:    l.templates[0].share,
		otherLikeness: frontend.Likeness(other.cosine),
		otherFit:      other.fit,
		otherShare:    frontend.Sqrt(l.templates[index].share),

		lastBeatLikeness: frontend.Likeness(last.cosine),
		lastBeatFit:      last.fit,
		nextPeakLikeness: frontend.Likeness(nextCosine),
		meanLikeness:     frontend.Likeness(l.meanCosine),
	}
}

// describeNeighbour describes the peak in [from, to) that is most like a known beat.
func (d *Detector) describeNeighbour(out *neighbourFeatures, p *peak, from, to int, leads [slots]int16) {
	var neighbour *peak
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
		if neighbour == nil || q.fit[0]+q.fit[1] > neighbour.fit[0]+neighbour.fit[1] {
			neighbour = q
		}
	}
	*out = neighbourFeatures{highestVsPeak: ratio(frontend.Log2(highest/p.height + 1.0/256))}
	if neighbour != nil {
		seconds := float32(neighbour.at-p.at) / frontend.RateHz
		sinceBeat := float32(neighbour.at-d.rhythm.last) / frontend.RateHz
		out.offset = 2 * seconds
		out.onTimeFromPeak, out.onTimeFromBeat = onTime(seconds/d.rhythm.typical), onTime(sinceBeat/d.rhythm.typical)
		out.fit[0], out.fit[1] = frontend.Likeness(neighbour.fit[0])+1, frontend.Likeness(neighbour.fit[1])+1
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

func (d *Detector) describeRhythm(out *rhythmFeatures, p *peak) {
	r := &d.rhythm
	since := min(float32(p.at-r.last)/frontend.RateHz, 6)
	cycles := since / r.typical
	var gap float32
	if d.intervals.gaps.Any(p.at-2*peakReach, p.at+2*peakReach) || p.at < 2*peakReach {
		gap = 1
	}
	*out = rhythmFeatures{
		sinceBeat: frontend.Log2(since),
		inTWave:   max(0, 0.45-since) * 8,
		cycles:    frontend.Clamp(frontend.Log2(cycles), 2),
		typicalRR: frontend.Log2(r.typical),

		onTime:            onTime(cycles),
		onTimeAfterMiss:   onTime(cycles / 2),
		repeatsRR:         [...]float32{onTime(since / r.recent[0]), onTime(since / r.recent[1])},
		compensatoryPause: onTime((since + r.recent[0]) / r.typical / 2),

		lastRRVsTypical: frontend.Log2(r.recent[0] / r.typical),
		irregularity:    frontend.Log2(r.irregularity+0.01)/2 + 2,
		lastOdds:        r.odds / 4,
		meanOdds:        r.meanOdds / 4,
		warmingUp:       2 / float32(r.beats+1),
		nearGap:         gap,
		height:          ratio(frontend.Log2(p.height)),
	}
}
