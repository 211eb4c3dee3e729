package main

import (
	"math"
	"math/rand/v2"

	"github.com/ecgflow/ecgflow/internal/eval/score"
)

// Where a beat is cut, in seconds from its R peak.
const (
	pStart, qrsStart = -0.28, -0.085
	longestTail      = 0.52
)

// Labels that only composed rhythms use.
const (
	blockedP    = 'p' // a P wave that no QRS follows
	branchBlock = 'b' // a sinus beat that is conducted in another shape
	fibrillated = 'f' // a normal beat in AF
)

// A donor lends its real P waves and QRST complexes to rhythms that it never had.
type donor struct {
	*clip
	normal, ventricular []int // beats with room around them
}

func newDonor(c *clip) *donor {
	d := &donor{clip: c}
	for i := 2; i < len(c.beats)-2; i++ {
		b := c.beats[i]
		before, after := b.T-c.beats[i-1].T, c.beats[i+1].T-b.T
		switch {
		case after < 0.66 || after > 2.5 || b.T < 1 || b.T > c.seconds()-2:
		case b.Class == 'N' && before > 0.68:
			d.normal = append(d.normal, i)
		case b.Class == 'V' && before > 0.45:
			d.ventricular = append(d.ventricular, i)
		}
	}
	return d
}

// paste adds the donor's signal between two times to c, shifted, with the line
// between its ends removed, and with all after the QRS complex played at a speed.
func (d *donor) paste(c *clip, start, end, shift, speed float64, gains []float32) {
	const qrsSamples = storedHz * 16 / 100
	from, to, at := samples(start), samples(end), samples(start)+int(math.Round(shift*storedHz))
	for lead, out := range c.leads {
		x := d.leads[lead%len(d.leads)][from-1 : to+2]
		n := len(x) - 3
		first, last := (x[0]+x[1]+x[2])/3, (x[n]+x[n+1]+x[n+2])/3
		for k := max(0, -at); k < len(out)-at; k++ {
			source := float32(min(k, qrsSamples)) + float32(speed)*float32(max(k-qrsSamples, 0))
			i := int(source)
			if i >= n {
				break
			}
			v := x[i+1] + (x[i+2]-x[i+1])*(source-float32(i))
			out[at+k] += gains[lead] * (v - first - (last-first)*source/float32(n))
		}
	}
}

// compose replaces a span of c, which has the patient's leads, with the given
// beats. Ventricular ones are taken from another patient, or from the same.
func compose(c *clip, span score.Span, beats []score.Beat, p, other *patient, rng *rand.Rand) {
	from, to := samples(span.Start), min(samples(span.End), len(c.leads[0])-1)
	for _, x := range c.leads {
		for k, first, last := from, x[from], x[to]; k < to; k++ {
			x[k] = first + (last-first)*float32(k-from)/float32(to-from)
		}
	}
	gains := func(low, high float64) []float32 {
		g := make([]float32, len(c.leads))
		for i := range g {
			g[i] = float32(uniform(rng, low, high))
		}
		return g
	}
	unit, ectopicP, ectopicShift, blockedGain := gains(1, 1), gains(-1.2, 1), uniform(rng, -0.03, 0.05), gains(0.7, 1.8)
	aberrant, foreign := gains(0.85, 1.15), gains(0.6, 1.4)
	for i := range foreign {
		if foreign[i] *= float32(1-2*rng.IntN(2)) * p.heights[i] / (other.heights[i%len(other.heights)] + 0.1); other == p {
			foreign[i] = 1
		}
	}
	normal, focus := rng.IntN(len(p.donor.normal)), rng.IntN(max(len(other.donor.ventricular), 1))
	sway, swayHz := rng.Float64()*rng.Float64()*0.7, uniform(rng, 0.1, 0.5)

	blockedShapes, blockGain, blockDelay := other.donor.ventricular, gains(0.4, 1), uniform(rng, 0, 0.04)
	if other != p && len(other.donor.normal) > 0 && rng.IntN(2) == 0 {
		blockedShapes = other.donor.normal
	}
	for i := range blockGain {
		blockGain[i] *= foreign[i]
	}
	unblocked := gains(0, 1)

	var truth []score.Beat
	interval := 0.8
	for n, b := range beats {
		d, i, gain := p.donor, p.donor.normal[(normal+n)%len(p.donor.normal)], unit
		if b.Class == 'V' {
			d, gain = other.donor, gains(0.95, 1.05)
			i = d.ventricular[(focus+rng.IntN(2))%len(d.ventricular)]
			for lead := range gain {
				gain[lead] *= foreign[lead] * float32(1+sway*math.Sin(2*math.Pi*swayHz*b.T))
			}
		}
		t := d.beats[i].T
		b.T = t + math.Round((b.T-t)*storedHz)/storedHz
		switch b.Class {
		case 'N':
			d.paste(c, t+pStart, t+qrsStart, b.T-t, 1, unit)
		case 'S':
			d.paste(c, t+pStart, t+qrsStart, b.T-t+ectopicShift, 1, ectopicP)
			gain = aberrant
		case blockedP:
			d.paste(c, t+pStart, t+qrsStart, b.T-t, 1, blockedGain)
			continue
		case branchBlock:
			d.paste(c, t+pStart, t+qrsStart, b.T-t, 1, unit)
			from := other.donor.beats[blockedShapes[(focus+n%4)%len(blockedShapes)]].T
			other.donor.paste(c, from+qrsStart, from+0.42, b.T-from+blockDelay, 1, blockGain)
			b.Class, gain = 'N', unblocked
		case fibrillated:
			b.Class = 'N'
		}
		if n > 0 { // QT follows the rate, with some delay
			interval += (min(b.T-beats[n-1].T, 1.3) - interval) / 3
		}
		d.paste(c, t+qrsStart, t+min(longestTail, d.beats[i+1].T-t-0.24), b.T-t, math.Sqrt(0.8/interval), gain)
		truth = append(truth, b)
	}
	c.replaceBeats(span, truth)
}

// between returns a span of about the given length whose ends lie between beats.
func between(c *clip, seconds float64, rng *rand.Rand) (score.Span, bool) {
	first := firstBeat(c.beats, uniform(rng, 0, c.seconds()-seconds))
	if first+2 >= len(c.beats) {
		return score.Span{}, false
	}
	span := score.Span{Start: c.beats[first].T + min(0.42, 0.65*(c.beats[first+1].T-c.beats[first].T)), End: c.seconds()}
	if last := firstBeat(c.beats, span.Start+seconds); last < len(c.beats) {
		span.End = c.beats[last].T - 0.25
	}
	return span, span.Seconds() > 1
}

// train returns beats of one class at a nearly steady interval.
func train(span score.Span, class byte, interval float64, rng *rand.Rand) (beats []score.Beat) {
	jitter := uniform(rng, 0.005, 0.08)
	for t := span.Start + uniform(rng, 0.05, 0.3); t < span.End-0.3; t += interval * (1 + jitter*uniform(rng, -1, 1)) {
		beats = append(beats, score.Beat{T: t, Class: class})
	}
	return beats
}
