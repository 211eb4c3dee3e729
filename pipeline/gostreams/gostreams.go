// Package gostreams joins a pipeline to the sources, flows and sinks of
// github.com/reugn/go-streams. It relies on their method sets alone, and is
// tested against those, not against the module.
//
//	flow.Out() --Samples--> Source ... Sink --Result--> sink.In()
//	flow.To(input) --Samples--> Input.Source ...
package gostreams

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// Samples is the element that goes into a pipeline: the next samples of one
// patient's ECG, of which a lost one is NaN.
type Samples struct {
	Patient string
	// Columns has one column per lead, in mV. The pipeline copies them, but the
	// sender must not reuse them.
	Columns [][]float32
}

// Result is the element that comes out of a pipeline.
type Result struct {
	Patient *ecg.Patient
	Event   ecg.Event
}

type sourceSettings struct {
	Rate  pipeline.Hertz `yaml:"rate" required:"true" min:"1Hz" help:"The sampling rate."`
	Leads []string       `yaml:"leads" default:"ecg" help:"The names of the columns."`
	Live  bool           `yaml:"live" help:"The samples come in real time, so that silence raises no_data."`
}

func (s *sourceSettings) Formats() []ecg.Format {
	return []ecg.Format{{Kind: ecg.Signal, Rate: float64(s.Rate), Leads: s.Leads, Unit: "mV"}}
}

// Source returns a source of the given type that reads [Samples] until the
// channel closes. Its settings are rate, leads and live. A wrong element is
// skipped and counted, and makes the run end as a failure.
func Source(name string, from interface{ Out() <-chan any }) pipeline.Component {
	return source(name, from.Out(), func() {})
}

func source(name string, elements <-chan any, done func()) pipeline.Component {
	spec := pipeline.Spec{Type: name, Makes: ecg.Signal, Help: "Reads samples from a channel."}
	return pipeline.DefineSource(spec, func(ctx context.Context, s *sourceSettings, host *pipeline.Host) (first error) {
		defer done()
		r := reader{settings: s, host: host, patients: map[string]*place{}}
		for {
			select {
			case <-ctx.Done():
				return first
			case element, open := <-elements:
				if !open {
					return first
				}
				if err := r.take(element); err != nil {
					host.Drop("malformed", 1)
					if first == nil {
						first = err
					}
				}
			}
		}
	})
}

type reader struct {
	settings *sourceSettings
	host     *pipeline.Host
	patients map[string]*place
}

type place struct {
	feed *pipeline.Feed
	next int64
}

func (r *reader) take(element any) error {
	samples, ok := element.(Samples)
	if !ok {
		return fmt.Errorf("an element is a %T, not a gostreams.Samples", element)
	}
	p := r.patients[samples.Patient]
	if p == nil {
		options := pipeline.FeedOptions{Patient: samples.Patient, Formats: r.settings.Formats(), Live: r.settings.Live, Wait: true}
		if options.Live {
			options.Start = time.Now()
		}
		feed, err := r.host.Open(options)
		if err != nil {
			return err
		}
		p = &place{feed: feed}
		r.patients[samples.Patient] = p
	}
	if err := p.feed.Write(0, p.next, samples.Columns); err != nil {
		return err
	}
	p.next += int64(len(samples.Columns[0]))
	return nil
}

// Input is a go-streams sink whose elements go into a pipeline.
type Input struct {
	elements chan any
	done     chan struct{}
}

// NewInput returns an input for one source of one run.
func NewInput() *Input { return &Input{elements: make(chan any), done: make(chan struct{})} }

// In takes [Samples]. Closing it ends the source.
func (i *Input) In() chan<- any { return i.elements }

// AwaitCompletion returns once the pipeline has taken the last element, or has been stopped.
func (i *Input) AwaitCompletion() { <-i.done }

// Source returns the pipeline's end of the input, like the function [Source].
func (i *Input) Source(name string) pipeline.Component {
	return source(name, i.elements, func() {
		close(i.done)
		go func() {
			for range i.elements { // a stopped pipeline must not leave the sender blocked
			}
		}()
	})
}

type receiver interface {
	In() chan<- any
	AwaitCompletion()
}

// Sink returns a sink of the given type that sends each event as a [Result].
// At the end of the run it closes the channel and awaits the receiver.
func Sink(name string, to interface {
	In() chan<- any
	AwaitCompletion()
}) pipeline.Component {
	opened := false
	spec := pipeline.Spec{Type: name, Accepts: ecg.Events, Help: "Sends events to a channel."}
	return pipeline.DefineSink(spec, func(*struct{}, *pipeline.Host) (pipeline.Sink, error) {
		if opened {
			return nil, errors.New("a channel serves one sink of one run")
		}
		opened = true
		return sink{to}, nil
	})
}

type sink struct{ to receiver }

func (s sink) Write(r *pipeline.Record) error {
	if r.Event != nil {
		s.to.In() <- Result{r.Patient, r.Event}
	}
	return nil
}

func (sink) Flush() error { return nil }

func (s sink) Close() error {
	close(s.to.In())
	s.to.AwaitCompletion()
	return nil
}
