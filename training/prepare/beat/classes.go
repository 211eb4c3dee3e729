package main

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/ecgflow/ecgflow/internal/detect/beatclass"
	"github.com/ecgflow/ecgflow/internal/detect/qrs"
	"github.com/ecgflow/ecgflow/internal/eval/score"
)

// The uses of a record. Any other is a list of the classes that its beats may have.
const (
	useBeats   = "beats"   // each beat is annotated
	useRhythms = "rhythms" // only rhythms are
	useScoring = "scoring" // as useBeats, but played whole and unchanged, on two leads and then on the first
)

// The origins of a clip's rhythm.
const (
	recorded = iota
	borrowed
	invented
)

// A truth returns the classes that a detection may have, or "" if nothing is known.
type truth func(index int) string

// classes writes a row for each detected beat: the features of two leads, the
// second all zero if there is none, labelled with a bit for each possible
// class, record, weight, time, and the origin of the rhythm.
func (j *job) classes() (recipe, error) {
	scorer, err := qrs.LoadScorer(j.scorer)
	if err != nil {
		return recipe{}, err
	}
	rhythms, err := readRhythms(j.data)
	if err != nil {
		return recipe{}, err
	}
	w := &classWriter{job: j, detectors: qrs.NewDesign(scorer, qrs.LeastMillivolts)}
	w.classifiers = beatclass.NewDesign(w.observe)
	return recipe{len(w.row), 5, func(p *patient, s source) error {
		if s.use == useScoring {
			first := p.clip
			first.leads = p.leads[:1]
			return errors.Join(w.write(&p.clip, p, s.use, 0), w.write(&first, p, s.use, 0))
		}
		for done := 0.0; done < s.seconds; {
			seconds := min(logUniform(j.Rand, 60, 600), p.seconds())
			start := uniform(j.Rand, 0, p.seconds()-seconds)
			c := p.cut(start, seconds)
			w.origin = recorded
			if s.use == useBeats && len(p.donor.normal) > 50 && j.chance(0.6) {
				c, w.origin = p.cut(start, min(seconds, 150)), invented
				beats := j.inventRhythm(c.seconds())
				if j.chance(0.35) {
					beats, w.origin = j.borrowRhythm(rhythms, c.seconds()), borrowed
				}
				j.restage(c, p, beats)
			}
			if err := errors.Join(j.disturb(c, p, s.use), w.write(c, p, s.use, start)); err != nil {
				return err
			}
			done += c.seconds()
		}
		return nil
	}}, nil
}

func (j *job) disturb(c *clip, p *patient, use string) error {
	if j.chance(0.25) {
		j.addVT(c, p)
	}
	j.chooseLeads(c, p.heights)
	if j.chance(0.12) {
		j.blunt(c)
	}
	if j.chance(0.15) {
		j.addWaves(c, c.beats, uniform(j.Rand, 0.2, 0.32), uniform(j.Rand, 0.03, 0.06), 0.2, 3)
	}
	if j.chance(0.4) {
		from, to := j.stretch(c, 5, 200)
		j.addNoise(c, from, to, 0.02, 0.35)
	}
	for j.chance(0.4) {
		from, to := j.stretch(c, 1, 12)
		j.addNoise(c, from, to, 0.2, 1)
	}
	for j.chance(0.2) {
		j.addTremor(c)
	}
	for j.chance(0.2) {
		j.addPop(c)
	}
	if j.chance(0.1) {
		j.changeGain(c)
	}
	if j.chance(0.05) {
		j.loseSignal(c)
	}
	if use != useRhythms && j.chance(0.7) {
		j.changeSpeed(c, 0.8, 1.25)
	}
	if j.chance(0.04) {
		return j.lowerRate(c)
	}
	return nil
}

type classWriter struct {
	*job
	detectors   *qrs.Design
	classifiers *beatclass.Design
	row         [2 * beatclass.FeatureCount]float32
	origin      float32
	observer    func(t float64) error
	err         error
}

func (w *classWriter) observe(t float64, features []float32) byte {
	clear(w.row[copy(w.row[:], features):])
	w.err = errors.Join(w.err, w.observer(t))
	return 'N'
}

func (w *classWriter) write(c *clip, p *patient, use string, start float64) error {
	var found []qrs.Beat
	var detected []score.Beat
	detector, err := w.detectors.NewDetector(c.rateHz, len(c.leads), func(b qrs.Beat) {
		found, detected = append(found, b), append(detected, score.Beat{T: b.T})
	})
	if err != nil {
		return err
	}
	detector.Write(c.leads)
	detector.Flush()

	possible, err := truthOf(c, p, use, start, found, detected)
	if err != nil {
		return err
	}
	w.observer = func(t float64) error {
		i := firstBeat(detected, t)
		classes, weight := possible(i), 1.0
		if use != useScoring && classes[:min(1, len(classes))] == "N" {
			if weight = 2; steady(found, i) {
				weight = 6
			}
		}
		if classes == "" || c.unlabelled.Contains(t) || !w.chance(1/weight) {
			return nil
		}
		bits := 0
		for _, class := range classes {
			bits |= 1 << strings.IndexRune(beatclass.Classes, class)
		}
		return errors.Join(w.inputs.Write(w.row[:]...),
			w.labels.Write(float32(bits), float32(p.number), float32(weight), float32(t), w.origin))
	}
	classifier, err := w.classifiers.New(c.rateHz, len(c.leads), c.seconds(), func(qrs.Beat, byte) {})
	if err != nil {
		return err
	}
	classifier.Write(c.leads)
	for _, b := range found {
		classifier.Add(b)
	}
	classifier.Flush()
	return w.err
}

// steady reports whether a beat lies among even intervals.
func steady(beats []qrs.Beat, i int) bool {
	even := func(k int) bool { return math.Abs(beats[k].RR-beats[i].RR) < 0.1*beats[i].RR }
	return i > 0 && i+1 < len(beats) && even(i-1) && even(i+1)
}

// inSuddenRun reports whether a beat is in a fast, even run that began with a jump.
func inSuddenRun(beats []qrs.Beat, i int) bool {
	const fastSeconds, longestRun = 0.45, 200
	rr := beats[i].RR
	if rr > fastSeconds || !steady(beats, i) {
		return false
	}
	for k := i; k > max(0, i-longestRun); k-- {
		if beats[k-1].RR > 1.15*rr {
			return beats[k-1].RR > 1.3*rr && i-k > 2
		}
	}
	return false
}

func truthOf(c *clip, p *patient, use string, start float64, found []qrs.Beat, detected []score.Beat) (truth, error) {
	switch use {
	case useBeats, useScoring:
		classes := make([]byte, len(detected))
		for _, pair := range score.Match(c.beats, detected) {
			if pair.Detected >= 0 {
				if classes[pair.Detected] = beatclass.False; pair.Reference >= 0 {
					classes[pair.Detected] = c.beats[pair.Reference].Class
				}
			}
		}
		return func(i int) string {
			if use == useBeats && classes[i] == 'N' && inSuddenRun(found, i) {
				return "NS" // annotators differ on these
			}
			return string(classes[i])
		}, nil
	case useRhythms:
		vt, af := p.reference.Rhythm("(VT"), p.reference.Rhythm("(AFIB")
		supraventricular := p.reference.Rhythm("(N", "(NSR", "(BI", "(SVTA", "(NOD")
		return func(i int) string {
			switch t := start + found[i].T; {
			case vt.Contains(t-0.3) && vt.Contains(t+0.3):
				return "V"
			case af.Contains(t):
				return "NVF"
			case supraventricular.Contains(t) && steady(found, i):
				return "NSQX"
			}
			return ""
		}, nil
	}
	if strings.Trim(use, beatclass.Classes) != "" {
		return nil, fmt.Errorf("unknown use %q", use)
	}
	return func(int) string { return use }, nil
}
