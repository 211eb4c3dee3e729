package main

import (
	"math"
	"path/filepath"
	"slices"

	"github.com/ecgflow/ecgflow/internal/eval/score"
)

// A rhythm is a day of one patient's beats without their signal.
type rhythm struct {
	beats   []score.Beat // with those in AF marked as fibrillated
	ectopic []int        // the supraventricular ones
}

// readRhythms reads ltafdb, which has far more kinds of atrial ectopy and AF than the records with signals.
func readRhythms(data string) ([]rhythm, error) {
	folder := filepath.Join(data, "ltafdb")
	names, err := score.Records(folder)
	if err != nil {
		return nil, err
	}
	rhythms := make([]rhythm, len(names))
	for n, name := range names {
		reference, err := score.ReadReference(filepath.Join(folder, name), "atr")
		if err != nil {
			return nil, err
		}
		r, af := rhythm{beats: reference.Beats}, reference.Rhythm("(AFIB")
		for i, b := range r.beats {
			switch {
			case b.Class != 'V' && af.Contains(b.T):
				r.beats[i].Class = fibrillated
			case b.Class == 'S':
				r.ectopic = append(r.ectopic, i)
			case b.Class != 'V':
				r.beats[i].Class = 'N'
			}
		}
		rhythms[n] = r
	}
	return rhythms, nil
}

// borrowRhythm returns a stretch of some patient's beats, most often with atrial ectopy in it.
func (a *augmenter) borrowRhythm(rhythms []rhythm, seconds float64) (beats []score.Beat) {
	r := rhythms[a.IntN(len(rhythms))]
	around := a.IntN(len(r.beats))
	if len(r.ectopic) > 20 && a.chance(0.7) {
		around = r.ectopic[a.IntN(len(r.ectopic))]
	}
	start := r.beats[around].T - uniform(a.Rand, 0.3, 0.9)*seconds
	for _, b := range r.beats[firstBeat(r.beats, start+0.4):firstBeat(r.beats, start+seconds-0.6)] {
		beats = append(beats, score.Beat{T: b.T - start, Class: b.Class})
	}
	return beats
}

// restage rebuilds a whole clip from the patient's waves, in another rhythm.
func (a *augmenter) restage(c *clip, p *patient, beats []score.Beat) {
	lender := a.ventricularDonor(p)
	if lender == nil {
		lender, beats = p, slices.DeleteFunc(beats, func(b score.Beat) bool { return b.Class == 'V' || b.Class == branchBlock })
	}
	c.unlabelled, a.heights = nil, p.heights
	compose(c, score.Span{End: c.seconds()}, beats, p, lender, a.Rand)
	a.addFibrillatoryWaves(c, beats)
	a.addNoise(c, 0, len(c.leads[0]), 0.005, 0.03)
}

func (a *augmenter) addFibrillatoryWaves(c *clip, beats []score.Beat) {
	for lead, x := range c.leads {
		hz, height, phase := uniform(a.Rand, 4.5, 8), float64(a.heights[lead])*logUniform(a.Rand, 0.005, 0.06), 0.0
		for i := 1; i < len(beats); i++ {
			if beats[i].Class != fibrillated {
				continue
			}
			step := 2 * math.Pi * hz * uniform(a.Rand, 0.85, 1.15) / storedHz
			for k := samples(beats[i-1].T); k < samples(beats[i].T); k++ {
				phase += step
				sin, cos := math.Sincos(phase)
				x[k] += float32(height * sin * (1 + 0.6*cos))
			}
		}
	}
}
