package main

import (
	"math"
	"math/rand/v2"

	"github.com/ecgflow/ecgflow/internal/score"
)

// Where a beat is cut, in seconds from its R peak.
const (
	pStart, qrsStart = -0.28, -0.085
	longestTail      = 0.52
)

// Labels that only composed rhythms use.
const (
	blockedP    = 'p' // a P wave that no QRS follows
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

// paste adds the donor's signal between two times to c, shifted, and with the
// line between its ends removed.
func (d *donor) paste(c *clip, start, end, shift float64, gains []float32) {
	from, to, at := samples(start), samples(end), samples(start)+int(math.Round(shift*storedHz))
	for lead, out := range c.leads {
		x := d.leads[lead]
		first, last := (x[from-1]+x[from]+x[from+1])/3, (x[to-1]+x[to]+x[to+1])/3
		for k := max(0, -at); k < min(to-from, len(out)-at); k++ {
			out[at+k] += gains[lead] * (x[from+k] - first - (last-first)*float32(k)/float32(to-from))
		}
	}
}

// compose replaces a span of c, which has the donor's leads, with the given beats.
func (d *donor) compose(c *clip, span score.Span, beats []score.Beat, rng *rand.Rand) {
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
	normal, focus := rng.IntN(len(d.normal)), rng.IntN(max(len(d.ventricular), 1))
	sway, swayHz := rng.Float64()*rng.Float64()*0.7, uniform(rng, 0.1, 0.5)

	var truth []score.Beat
	for n, b := range beats {
		i, gain := d.normal[(normal+n)%len(d.normal)], unit
		if b.Class == 'V' {
			size := 1 + sway*math.Sin(2*math.Pi*swayHz*b.T)
			i, gain = d.ventricular[(focus+rng.IntN(2))%len(d.ventricular)], gains(0.95*size, 1.05*size)
		}
		t := d.beats[i].T
		b.T = t + math.Round((b.T-t)*storedHz)/storedHz
		switch b.Class {
		case 'N':
			d.paste(c, t+pStart, t+qrsStart, b.T-t, unit)
		case 'S':
			d.paste(c, t+pStart, t+qrsStart, b.T-t+ectopicShift, ectopicP)
		case blockedP:
			d.paste(c, t+pStart, t+qrsStart, b.T-t, blockedGain)
			continue
		case fibrillated:
			b.Class = 'N'
		}
		d.paste(c, t+qrsStart, t+min(longestTail, d.beats[i+1].T-t-0.24), b.T-t, gain)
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
