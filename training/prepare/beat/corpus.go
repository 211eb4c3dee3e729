package main

import (
	"fmt"
	"slices"
	"sort"

	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/internal/eval/score"
	"github.com/ecgflow/ecgflow/internal/formats/record"
	"github.com/ecgflow/ecgflow/internal/formats/wfdb"
)

// storedHz is the one rate at which records are kept and mixed.
const storedHz = 180

// A clip is a stretch of signal with its truth.
type clip struct {
	rateHz     float64
	leads      [][]float32
	beats      []score.Beat
	unlabelled score.Spans
	atriaAlone bool // it has an asystole with P waves
}

// A patient is a whole training record.
type patient struct {
	clip
	number    int // its line in the list of records
	reference *score.Reference
	heights   []float32 // of a typical beat in each lead, peak to peak
	donor     *donor
}

var toStored = &dsp.Resamplers{To: storedHz}

func samples(seconds float64) int { return int(seconds*storedHz + 0.5) }

func (c *clip) seconds() float64 { return float64(len(c.leads[0])) / c.rateHz }

func resample(to *dsp.Resamplers, x []float32, fromHz float64) ([]float32, error) {
	r, err := to.New(fromHz)
	if err != nil {
		return nil, err
	}
	return r.Flush(r.Process(make([]float32, 0, int(float64(len(x))*to.To/fromHz)+64), x)), nil
}

func readLeads(path string) ([][]float32, error) {
	reader, err := wfdb.Open(path)
	if err != nil {
		return nil, err
	}
	defer reader.Close()
	leads, err := record.ReadAll(reader)
	for i := 0; err == nil && i < len(leads); i++ {
		leads[i], err = resample(toStored, leads[i], reader.Info().Signals[i].Rate)
	}
	return leads, err
}

// readPatient reads a record and, unless extension is empty, its annotations.
func readPatient(path, extension string) (*patient, error) {
	leads, err := readLeads(path)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	p := &patient{clip: clip{rateHz: storedHz, leads: leads}}
	if extension != "" {
		if p.reference, err = score.ReadReference(path, extension); err != nil {
			return nil, err
		}
		p.beats, p.unlabelled = p.reference.Beats, p.reference.VF()
	}
	if n := len(p.beats); n > 0 { // some databases leave the first and last beats out
		ends := []score.Span{{End: p.beats[0].T - 0.1}, {Start: p.beats[n-1].T + 0.2, End: p.seconds() + 1}}
		p.unlabelled = score.Union(append(ends, p.unlabelled...)...)
	}
	p.measure()
	return p, nil
}

func (p *patient) measure() {
	for _, x := range p.leads {
		p.heights = append(p.heights, typicalHeight(x, p.beats))
	}
	p.donor = newDonor(&p.clip)
}

// typicalHeight is the median swing around the beats or, without any, in each second.
func typicalHeight(x []float32, beats []score.Beat) float32 {
	heights := []float32{0}
	add := func(centre, reach int) {
		if centre >= reach && centre+reach < len(x) {
			lo, hi := dsp.MinMax(x[centre-reach : centre+reach])
			heights = append(heights, max(hi-lo, 0))
		}
	}
	for i := 0; i < len(beats); i += 1 + len(beats)/200 {
		add(samples(beats[i].T), samples(0.06))
	}
	for at := 0; len(beats) == 0 && at < len(x); at += storedHz {
		add(at, storedHz/2)
	}
	return dsp.Median(heights)
}

// firstBeat returns the index of the first beat at or after t.
func firstBeat(beats []score.Beat, t float64) int {
	return sort.Search(len(beats), func(i int) bool { return beats[i].T >= t })
}

// cut copies a stretch, which then starts at time 0.
func (c *clip) cut(start, seconds float64) *clip {
	from := samples(start)
	start = float64(from) / storedHz
	out := &clip{rateHz: storedHz}
	for _, x := range c.leads {
		out.leads = append(out.leads, slices.Clone(x[from:min(from+samples(seconds), len(x))]))
	}
	for _, b := range c.beats[firstBeat(c.beats, start):firstBeat(c.beats, start+out.seconds())] {
		out.beats = append(out.beats, score.Beat{T: b.T - start, Class: b.Class})
	}
	for _, s := range c.unlabelled {
		out.unlabelled = append(out.unlabelled, score.Span{Start: s.Start - start, End: s.End - start})
	}
	return out
}

// replaceBeats puts other beats in place of those in a span.
func (c *clip) replaceBeats(span score.Span, beats []score.Beat) {
	c.beats = slices.Replace(c.beats, firstBeat(c.beats, span.Start), firstBeat(c.beats, span.End), beats...)
}

func (c *clip) disregard(start, end float64) {
	c.unlabelled = score.Union(append(c.unlabelled, score.Span{Start: start, End: end})...)
}
