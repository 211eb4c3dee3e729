package main

import (
	"fmt"
	"hash/fnv"
	"log"
	"path/filepath"

	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/internal/eval/score"
	"github.com/ecgflow/ecgflow/internal/formats/record"
	"github.com/ecgflow/ecgflow/internal/formats/wfdb"
)

// Classes of a beat beside 'N', 'V' and 'Q' (paced), for what is only partly known.
const (
	anyClass       = '?'
	notVentricular = 'n'
)

// A person is one record with what is known of it.
type person struct {
	rateHz  float64
	leads   [][]float32
	beats   []score.Beat
	usable  score.Spans // where windows may be cut
	unknown score.Spans // where beats are not labelled
	vt      score.Spans
	// mayBePaced is set where spikes are not ruled out.
	mayBePaced bool
	// wide marks a bundle branch block, which is not composed into the fastest rhythms.
	wide bool
	donor
}

func (p *person) seconds() float64 { return float64(len(p.leads[0])) / p.rateHz }

// A corpus holds people by what they are drawn for.
type corpus struct {
	holter, strips, handheld, ward, inVT, inVF, paced, simulated []*person
	// Donors lend their waves to composed rhythms.
	normalDonors, wideDonors, ventricularDonors []*person
	noise                                       [3]*person // baseline wander, electrode motion, muscle
}

// A reader sorts the records of the training splits into two corpora.
type reader struct {
	data              string
	training, heldOut corpus
	labeller          *labeller
}

func readCorpus(data string) (training, heldOut *corpus, err error) {
	r := &reader{data: data}
	if r.labeller, err = newLabeller(); err != nil {
		return nil, nil, err
	}
	for _, read := range []func() error{r.annotated, r.malignant, r.twelveLead, r.handheld, r.ward, r.simulated, r.noise} {
		if err := read(); err != nil {
			return nil, nil, err
		}
	}
	for _, c := range []*corpus{&r.training, &r.heldOut} {
		log.Printf("%d Holters, %d strips, %d handheld, %d ward, %d in VT, %d paced; donors of %d normal, %d wide and %d ventricular beats",
			len(c.holter), len(c.strips), len(c.handheld), len(c.ward), len(c.inVT), len(c.paced),
			len(c.normalDonors), len(c.wideDonors), len(c.ventricularDonors))
	}
	return &r.training, &r.heldOut, nil
}

// corpusOf holds out one person in eight, to tell when training has converged.
func (r *reader) corpusOf(name string) *corpus {
	hash := fnv.New32a()
	_, _ = hash.Write([]byte(name)) // a hash never fails
	if hash.Sum32()>>8%8 == 0 {
		return &r.heldOut
	}
	return &r.training
}

func (r *reader) enrol(c *corpus, pool *[]*person, p *person) {
	if len(p.usable) == 0 {
		return
	}
	*pool = append(*pool, p)
	r.labeller.findPieces(p)
	switch {
	case len(p.normal) > 1 && p.wide:
		c.wideDonors = append(c.wideDonors, p)
	case len(p.normal) > 1:
		c.normalDonors = append(c.normalDonors, p)
	}
	if len(p.ventricular) > 0 {
		c.ventricularDonors = append(c.ventricularDonors, p)
	}
}

var toStored = &dsp.Resamplers{To: 360}

// read returns a record's ECG. A slow one is resampled, so that it can be read between its samples.
func (r *reader) read(database, name string) (*person, error) {
	file, err := wfdb.Open(filepath.Join(r.data, database, name))
	if err != nil {
		return nil, err
	}
	defer file.Close()
	signals, err := record.ReadAll(file)
	if err != nil {
		return nil, fmt.Errorf("%s/%s: %w", database, name, err)
	}
	p := &person{}
	for i, s := range file.Info().Signals {
		if kind := s.Kind(); kind == record.Pulse || kind == record.Other {
			continue
		}
		if p.rateHz = s.Rate; s.Rate < 250 {
			resampler, err := toStored.New(s.Rate)
			if err != nil {
				return nil, err
			}
			signals[i], p.rateHz = resampler.Flush(resampler.Process(nil, signals[i])), toStored.To
		}
		p.leads = append(p.leads, signals[i])
	}
	if len(p.leads) == 0 {
		return nil, fmt.Errorf("%s/%s has no ECG", database, name)
	}
	p.usable = score.Spans{{End: p.seconds()}}
	return p, nil
}

func (r *reader) readAnnotated(database, name, extension string) (*person, *score.Reference, error) {
	p, err := r.read(database, name)
	if err != nil {
		return nil, nil, err
	}
	reference, err := score.ReadReference(filepath.Join(r.data, database, name), extension)
	if err != nil {
		return nil, nil, err
	}
	p.beats, p.unknown = reference.Beats, reference.VF()
	return p, reference, nil
}
