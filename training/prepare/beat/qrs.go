package main

import (
	"errors"
	"math"
	"slices"

	"github.com/ecgflow/ecgflow/internal/detect/qrs"
	"github.com/ecgflow/ecgflow/internal/eval/score"
)

// A candidate is a peak that the detector showed.
type candidate struct {
	t        float64
	odds     float32
	features [qrs.FeatureCount]float32
}

// qrs writes a row for each candidate, labelled with truth, record and weight.
func (j *job) qrs() (recipe, error) {
	var c *clip
	var seen []candidate
	scorer := func([]float32) float32 {
		if _, distance := nearest(c.beats, seen[len(seen)-1].t); distance < 0.1 {
			return float32(uniform(j.Rand, 4, 9) - 30*distance)
		}
		return -1
	}
	if j.scorer != nil {
		var err error
		if scorer, err = qrs.LoadScorer(j.scorer); err != nil {
			return recipe{}, err
		}
	}
	design := qrs.NewDesign(func([]float32) float32 { return seen[len(seen)-1].odds }, qrs.LeastMillivolts)
	design.Observe = func(t float64, features []float32) {
		seen = append(seen, candidate{t: t, features: [qrs.FeatureCount]float32(features)})
		seen[len(seen)-1].odds = scorer(features)
	}
	return recipe{qrs.FeatureCount, 3, func(p *patient, s source) (err error) {
		for done := 0.0; done < s.seconds; done += c.seconds() {
			if c, err = j.qrsClip(p); err != nil {
				return err
			}
			detector, err := design.NewDetector(c.rateHz, len(c.leads), func(qrs.Beat) {})
			if err != nil {
				return err
			}
			seen = seen[:0]
			detector.Write(c.leads)
			detector.Flush()
			if err := j.writeCandidates(c, p, seen); err != nil {
				return err
			}
		}
		return nil
	}}, nil
}

func (j *job) qrsClip(p *patient) (*clip, error) {
	seconds := min(logUniform(j.Rand, 15, 150), p.seconds())
	c := p.cut(uniform(j.Rand, 0, p.seconds()-seconds), seconds)
	if j.chance(0.06) {
		return j.pureNoise(min(seconds, 20)), nil
	}
	if j.chance(0.2) {
		j.addAsystole(c, p)
	}
	if j.chance(0.3) {
		j.addVT(c, p)
	}
	j.chooseLeads(c, p.heights)
	if j.chance(0.2) {
		j.blunt(c)
	}
	if j.chance(0.1) {
		j.addWaves(c, c.beats, uniform(j.Rand, 0.19, 0.34), uniform(j.Rand, 0.026, 0.06), 0.5, 2.5)
	}
	if j.chance(0.45) && !hasPause(c) { // heavy noise in a pause would teach that loud peaks are seldom beats
		from, to := j.stretch(c, 5, 300)
		j.addNoise(c, from, to, 0.05, 0.35)
	}
	if j.chance(0.15) {
		j.addPop(c)
	}
	if j.chance(0.15) {
		j.changeGain(c)
	}
	if j.chance(0.1) {
		j.loseSignal(c)
	}
	if j.chance(0.5) {
		j.changeSpeed(c, 0.68, 1.45)
	}
	if j.chance(0.05) {
		j.addHum(c)
	} else if j.chance(0.06) {
		return c, j.lowerRate(c)
	}
	return c, nil
}

func hasPause(c *clip) bool {
	last := 0.0
	for _, b := range c.beats {
		if b.T-last > 3 {
			return true
		}
		last = b.T
	}
	return c.seconds()-last > 3
}

func nearest(beats []score.Beat, t float64) (index int, distance float64) {
	distance = math.Inf(1)
	after := firstBeat(beats, t)
	for i := max(after-1, 0); i < min(after+1, len(beats)); i++ {
		if d := math.Abs(beats[i].T - t); d < distance {
			index, distance = i, d
		}
	}
	return index, distance
}

func (j *job) writeCandidates(c *clip, p *patient, seen []candidate) error {
	closest := slices.Repeat([]float64{math.Inf(1)}, len(c.beats)+1)
	for i := range seen {
		beat, distance := nearest(c.beats, seen[i].t)
		closest[beat] = min(closest[beat], distance)
	}
	fooled := 0 // false beats since the last true one
	for i := range seen {
		s := &seen[i]
		beat, distance := nearest(c.beats, s.t)
		truth, margin := float32(0), -s.odds
		if distance < score.MatchSeconds && distance == closest[beat] {
			truth, margin = 1, s.odds
		}
		if truth == 1 {
			fooled = 0
		} else if s.odds > 0 {
			fooled++
		}
		// Once P waves have become the template, their rows would teach that a copy of the usual beat is none.
		if c.atriaAlone && fooled > 6 || c.unlabelled.Contains(s.t) || truth == 0 && distance < 0.09 {
			continue
		}
		// Most candidates are easy, so only a few of those are kept, with more weight.
		const easy, kept = 4.5, 0.1
		weight := float32(1)
		if j.scorer != nil && margin > easy {
			if weight = 1 / kept; !j.chance(kept) {
				continue
			}
		}
		if err := errors.Join(j.inputs.Write(s.features[:]...), j.labels.Write(truth, float32(p.number), weight)); err != nil {
			return err
		}
	}
	return nil
}
