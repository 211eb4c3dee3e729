package main

import (
	"errors"
	"io/fs"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/ecgflow/ecgflow/internal/detect/vf"
	"github.com/ecgflow/ecgflow/internal/eval/score"
	"github.com/ecgflow/ecgflow/internal/formats/record"
	"github.com/ecgflow/ecgflow/internal/formats/wfdb"
	"github.com/ecgflow/ecgflow/internal/synth"
)

const (
	folds  = 5
	noFold = -1
)

// A stretch is a part of a record with one label.
type stretch struct {
	leads [][]float32 // of the whole record, conditioned
	score.Span
	fold int
}

// A pool holds stretches of one kind. A record is drawn by the square root of
// its length, so that neither a long nor a short one dominates.
type pool struct {
	stretches  []stretch
	cumulative []float64
}

func (p *pool) add(leads [][]float32, spans score.Spans, fold int) {
	var usable score.Spans
	var seconds, total float64
	for _, span := range spans {
		span.End = min(span.End, float64(len(leads[0])-2)/vf.RateHz)
		if span.Seconds() > vf.WindowSeconds {
			usable, seconds = append(usable, span), seconds+span.Seconds()
		}
	}
	if len(p.cumulative) > 0 {
		total = p.cumulative[len(p.cumulative)-1]
	}
	for _, span := range usable {
		total += span.Seconds() / math.Sqrt(seconds)
		p.stretches, p.cumulative = append(p.stretches, stretch{leads, span, fold}), append(p.cumulative, total)
	}
}

type corpus struct {
	vf, vt, asystole pool
	aroundVF         pool // other rhythms of the records with folds
	holter           pool // other rhythms of annotated records without folds
	holterVT         pool
	handheld         pool // records with one label each
	handheldNoise    pool
	noise            pool
	ward             pool // patients in intensive care, with its artefacts
	simulatedVF      pool
	simulatedVT      pool
	simulated        pool

	framing *vf.Framing
	folded  []string // the records that have a fold
}

func loadCorpus(vfFolders, ordinaryFolders []string, wardFolder, noiseFolder string) (*corpus, error) {
	c := &corpus{framing: vf.NewFraming(vf.RateHz, vf.WindowSteps)}
	for i, folder := range slices.Concat(vfFolders, ordinaryFolders) {
		if folder == "" {
			continue
		}
		if err := c.addFolder(folder, i < len(vfFolders)); err != nil {
			return nil, err
		}
	}
	if len(c.vf.stretches) == 0 {
		return nil, errors.New("no record has VF in its .atr annotations")
	}
	if wardFolder != "" {
		if err := c.addWard(wardFolder); err != nil {
			return nil, err
		}
	}
	if noiseFolder != "" {
		for _, name := range []string{"bw", "em", "ma"} {
			leads, err := c.read(filepath.Join(noiseFolder, name))
			if err != nil {
				return nil, err
			}
			c.noise.add(leads, whole(), noFold)
		}
	}
	return c, c.addSimulated()
}

func whole() score.Spans { return score.Spans{{Start: 0, End: math.Inf(1)}} }

func (c *corpus) addFolder(folder string, folded bool) error {
	names, err := score.Records(folder)
	if err != nil {
		return err
	}
	labels, err := score.RecordLabels(folder)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	for _, name := range names {
		label, labelled := labels[name]
		if labelled && score.HeldOut2017(name) || slices.Contains(score.DS2(), name) {
			continue
		}
		leads, err := c.read(filepath.Join(folder, name))
		switch {
		case err != nil:
		case label == "~":
			c.handheldNoise.add(leads, whole(), noFold)
		case labelled:
			c.handheld.add(leads, whole(), noFold)
		default:
			err = c.addAnnotated(folder, name, leads, folded)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// addWard reads the training records of CinC 2015 that end in a false alarm, so that they hold
// no VF. Their last half minute is left for tuning.
func (c *corpus) addWard(folder string) error {
	for _, name := range score.Split("challenge-2015", "train") {
		header, err := wfdb.ReadHeader(filepath.Join(folder, name))
		if err != nil {
			return err
		}
		if !strings.Contains(strings.Join(header.Comments, " "), "False alarm") {
			continue
		}
		signals, err := c.read(filepath.Join(folder, name))
		if err != nil {
			return err
		}
		c.ward.add(signals[:2], score.Spans{{End: 270}}, noFold) // the leads come first
	}
	return nil
}

// foldOf follows the splits for the records that they list.
func foldOf(name string) int {
	for fold := range folds {
		if score.Split("vf", "fold-"+strconv.Itoa(fold)).Has(name) {
			return fold
		}
	}
	return score.Fold(name, folds)
}

func (c *corpus) addAnnotated(folder, name string, leads [][]float32, folded bool) error {
	reference, err := score.ReadReference(filepath.Join(folder, name), "atr")
	if err != nil {
		return err
	}
	fold, other, vt := noFold, &c.holter, &c.holterVT
	if folded {
		fold, other, vt = foldOf(name), &c.aroundVF, &c.vt
		c.folded = append(c.folded, name)
	}
	inVF := reference.VF()
	c.vf.add(leads, inVF, fold)
	c.asystole.add(leads, reference.Rhythm("(ASYS"), fold)
	runs := reference.Rhythm("(VT")
	rest := whole().Without(inVF).Without(reference.Rhythm("(NOISE", "(ASYS"))
	if folded {
		rest = rest.Without(runs)
	} else {
		// Most runs are shorter than a window, so take the beats around them too.
		for i := range runs {
			runs[i] = score.Span{Start: max(0, runs[i].Start-2), End: runs[i].End + 2}
		}
	}
	vt.add(leads, score.Union(runs...).Without(inVF), fold)
	other.add(leads, rest, fold)
	return nil
}

// addSimulated keeps the network in step with the project's own simulator,
// which demonstrations and tests use.
func (c *corpus) addSimulated() error {
	leads := synth.StandardLeads()
	for seed := range 200 {
		segment, into := synth.Segment{Seconds: 12}, &c.simulated
		rhythms := []synth.Rhythm{synth.VF, synth.VT, synth.AF, synth.Noise, synth.Sinus}
		switch segment.Rhythm = rhythms[seed%len(rhythms)]; segment.Rhythm {
		case synth.VF:
			into = &c.simulatedVF
		case synth.VT:
			into = &c.simulatedVT
			fallthrough
		case synth.Sinus:
			segment.BPM = 110 + float64(seed)*0.45
		}
		r, err := synth.Generate(synth.Config{
			Rate: 240, Leads: []string{leads[seed%len(leads)]}, Seed: uint64(1000 + seed), Script: []synth.Segment{segment},
		})
		if err != nil {
			return err
		}
		x, err := c.framing.Condition(r.Columns[0], r.Rate)
		if err != nil {
			return err
		}
		into.add([][]float32{x}, whole(), noFold)
	}
	return nil
}

func (c *corpus) read(name string) ([][]float32, error) {
	reader, err := wfdb.Open(name)
	if err != nil {
		return nil, err
	}
	defer reader.Close()
	leads, err := record.ReadAll(reader)
	for i := 0; err == nil && i < len(leads); i++ {
		leads[i], err = c.framing.Condition(leads[i], reader.Info().Signals[i].Rate)
	}
	return leads, err
}
