package main

import (
	"errors"
	"math"
	"slices"

	"github.com/ecgflow/ecgflow/internal/detect/beatclass"
	"github.com/ecgflow/ecgflow/internal/detect/qrs"
	"github.com/ecgflow/ecgflow/internal/detect/waves"
	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/internal/eval/score"
	weights "github.com/ecgflow/ecgflow/models/beat"
)

// A labeller finds beats and waves where no annotator did, with the detectors that
// do not use the morphology network.
type labeller struct {
	finder     *qrs.Design
	classifier *beatclass.Design
	waves      *waves.Method
}

func newLabeller() (*labeller, error) {
	scorer, err1 := qrs.LoadScorer(weights.QRS())
	judge, err2 := beatclass.LoadJudge(weights.Classes())
	method, err3 := waves.Network()
	return &labeller{qrs.NewDesign(scorer, qrs.LeastMillivolts), beatclass.NewDesign(judge), method}, errors.Join(err1, err2, err3)
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err) // only an absurd rate fails
	}
	return value
}

func (l *labeller) findBeats(p *person) {
	seen := p.leads
	if len(seen) >= 8 {
		seen = [][]float32{seen[1], seen[len(seen)-6], seen[len(seen)-2]} // II, V1 and V5
	}
	seen = seen[:min(len(seen), beatclass.MostLeads)]
	p.beats = nil
	classifier := must(l.classifier.New(p.rateHz, len(seen), 5, func(b qrs.Beat, class byte) {
		p.beats = append(p.beats, score.Beat{T: b.T, Class: class})
	}))
	finder := must(l.finder.NewDetector(p.rateHz, len(p.leads), classifier.Add))
	second := func(leads [][]float32, from int) (columns [][]float32) {
		for _, x := range leads {
			columns = append(columns, x[from:min(from+int(p.rateHz), len(x))])
		}
		return columns
	}
	for from := 0; from < len(seen[0]); from += int(p.rateHz) {
		classifier.Write(second(seen, from))
		finder.Write(second(p.leads, from))
	}
	finder.Flush()
	classifier.Flush()
}

// unsteady returns the time in which the detector's beats are not to be trusted:
// all but the intervals that are nearly as long as their neighbours.
func (p *person) unsteady() score.Spans {
	const tolerance, longest = 0.15, 1.4
	var steady []score.Span
	for i := 2; i < len(p.beats)-1; i++ {
		b := p.beats[i-2 : i+2]
		rr := b[2].T - b[1].T
		if rr < longest && math.Abs(b[1].T-b[0].T-rr) < tolerance*rr && math.Abs(b[3].T-b[2].T-rr) < tolerance*rr {
			steady = append(steady, score.Span{Start: b[1].T - 0.1, End: b[2].T + 0.1})
		}
	}
	return score.Spans{{End: p.seconds()}}.Without(score.Union(steady...))
}

// A piece is one wave of a person's record, in seconds.
type piece struct{ start, peak, end float64 }

// A donor has waves that can be cut out whole.
type donor struct {
	atrial, normal, ventricular []piece
	pr                          float64 // from the peak of a P wave to that of its complex
}

func (l *labeller) findPieces(p *person) {
	const most, wideSeconds = 6, 0.125
	delineator, x := must(l.waves.New(p.rateHz)), p.leads[0]
	if len(p.leads) > 2 {
		x = p.leads[1]
	}
	var widths []float64
	for i := 1; i < len(p.beats)-1; i++ {
		b := p.beats[i]
		before, after := b.T-p.beats[i-1].T, p.beats[i+1].T-b.T
		from := int((b.T - waves.BeforeSeconds) * p.rateHz)
		if from < 0 || from+delineator.Length() > len(x) || dsp.FirstGap(x[from:][:delineator.Length()]) < delineator.Length() {
			continue
		}
		// Ventricular beats are taken from all over the record, which may have several shapes.
		if spaced := len(p.ventricular) == 0 || b.T-p.ventricular[len(p.ventricular)-1].peak > p.seconds()/100; b.Class == 'V' &&
			before > 0.42 && after > 0.66 && spaced {
			p.ventricular = append(p.ventricular, piece{b.T - 0.11, b.T, b.T + min(0.5, after-0.2)})
		}
		if b.Class != 'N' || len(p.normal) == most || before < 0.55 || after < 0.55 {
			continue
		}
		bounds, _ := delineator.Find(x[from:][:delineator.Length()])
		at := func(bound int) float64 { return float64(from)/p.rateHz + bounds[bound] }
		if !(at(waves.QRSOn) < b.T && at(waves.TOff) > b.T+0.15) {
			continue
		}
		widths = append(widths, at(waves.QRSOff)-at(waves.QRSOn))
		p.normal = append(p.normal, piece{at(waves.QRSOn) - 0.02, b.T, min(at(waves.TOff)+0.05, b.T+after-0.2)})
		if end := min(at(waves.POff)+0.025, at(waves.QRSOn)-0.015); end-at(waves.POn) > 0.07 {
			wave := piece{at(waves.POn) - 0.02, (at(waves.POn) + at(waves.POff)) / 2, end}
			p.atrial, p.pr = append(p.atrial, wave), b.T-wave.peak
		}
	}
	widths = slices.DeleteFunc(widths, math.IsNaN)
	p.wide = p.wide || len(widths) > 0 && dsp.Median(widths) > wideSeconds
}
