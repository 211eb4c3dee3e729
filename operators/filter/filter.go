// Package filter has the operators that clean an ECG or change its rate.
//
// Each treats every lead alone and every run of samples between gaps as a
// recording of its own, so gaps stay gaps and cause no transient. Delay is
// compensated: output refers to the times of the input.
package filter

import (
	"math"

	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// Components returns the filters.
func Components() pipeline.Registry {
	return pipeline.Registry{resample(), bandpass(), notch(), comb(), fir(), movingAverage(), baseline(), wavelet()}
}

// longestLookAheadSeconds bounds the signal that a filter may hold back.
const longestLookAheadSeconds = 300

func spec(name, help string) pipeline.Spec {
	return pipeline.Spec{Type: name, Help: help, Needs: ecg.Signal, Makes: ecg.Signal}
}

// define declares an operator that keeps the rate. design returns one lead's filter.
func define[S any](name, help string, design func(settings *S, rate float64) (dsp.Filter, error)) pipeline.Component {
	return pipeline.DefineOperator(spec(name, help), func(settings *S, env *pipeline.Env) (pipeline.Operator, error) {
		format := env.Format(ecg.Signal)
		o := &leadwise{out: env.Output(*format), startAt: func(index int64) int64 { return index }}
		for range format.Leads {
			f, err := design(settings, format.Rate)
			if err != nil {
				return nil, err
			}
			env.LookAhead(float64(f.LookAhead()) / format.Rate)
			o.leads = append(o.leads, lead{stage: dsp.KeepGaps(f)})
		}
		return o, nil
	})
}

// belowHalf checks a frequency against the highest that a rate can hold.
func belowHalf(key string, hz pipeline.Hertz, rate float64) error {
	if float64(hz) >= rate/2 {
		return pipeline.Invalid(key, "%g Hz must be below %g Hz, half the signal's rate", hz, rate/2)
	}
	return nil
}

// A band is a pair of edges, either of which may be left out.
type band struct {
	Low  pipeline.Hertz `yaml:"low" min:"0Hz" help:"Frequencies below this are removed. Leave it out for a low-pass."`
	High pipeline.Hertz `yaml:"high" min:"0Hz" help:"Frequencies above this are removed. Leave it out for a high-pass."`
}

func (b band) given() bool { return b != band{} }

func (b band) ordered() error {
	if b.High > 0 && b.Low >= b.High {
		return pipeline.Invalid("low", "%g Hz must be below high, which is %g Hz", b.Low, b.High)
	}
	return nil
}

func (b band) fits(rate float64) error {
	if err := belowHalf("low", b.Low, rate); err != nil {
		return err
	}
	return belowHalf("high", b.High, rate)
}

// halfWidth returns the samples on each side of the middle of a window.
func halfWidth(window pipeline.Seconds, rate float64) int {
	return int(math.Round(float64(window)*rate)) / 2
}

// leadwise runs a stage on each lead. A gap in one lead lets it run ahead of
// the others, so output waits until all have it.
type leadwise struct {
	pipeline.Base
	out     *pipeline.Output
	leads   []lead
	startAt func(index int64) int64 // gives the first output's index; nil once called
	next    int64
}

type lead struct {
	stage interface {
		Process(dst, src []float32) []float32
		Flush(dst []float32) []float32
	}
	ready []float32
}

func (o *leadwise) Block(block *ecg.Block) {
	if o.startAt != nil {
		o.next, o.startAt = o.startAt(block.Start), nil
	}
	for i := range o.leads {
		l := &o.leads[i]
		l.ready = l.stage.Process(l.ready, block.Columns[i])
	}
	o.emit()
}

func (o *leadwise) Flush() {
	for i := range o.leads {
		l := &o.leads[i]
		l.ready = l.stage.Flush(l.ready)
	}
	o.emit()
}

func (o *leadwise) emit() {
	count := math.MaxInt
	for _, l := range o.leads {
		count = min(count, len(l.ready))
	}
	if count == 0 {
		return
	}
	for i, column := range o.out.Extend(o.next, count) {
		l := &o.leads[i]
		l.ready = dsp.Drop(l.ready, copy(column, l.ready))
	}
	o.next += int64(count)
}
