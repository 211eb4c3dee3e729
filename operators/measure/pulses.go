package measure

import (
	"regexp"
	"strings"

	"github.com/ecgflow/ecgflow/internal/detect/pulse"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

var (
	arterialName = regexp.MustCompile(`(?i)(^|[^a-z])(abp|art|arterial|ao|aortic|uap|fap|bap)([^a-z]|$)`)
	// notArterialName rules out the right heart, and figures derived from the wave.
	notArterialName = regexp.MustCompile(`(?i)pulm|(^|[^a-z])(pap?|cvp|icp|sys[a-z]*|dia[a-z]*|mean)([^a-z]|$)`)
)

func pulses() pipeline.Component {
	spec := pipeline.Spec{
		Type: "pulses",
		Help: "Finds each pulse in a photoplethysmogram or an arterial pressure wave. " +
			"It measures pulse for each one that is like the patient's recent ones, and pulseless once a second while a readable wave has lost them. " +
			"Pressure is known by its name, such as ABP or ART. Channels under 16 Hz are ignored, and without a channel it does nothing.",
		Accepts: ecg.Pulse | ecg.Other, Makes: ecg.Measurements, ManyStreams: true,
	}
	return pipeline.DefineOperator(spec, func(_ *struct{}, env *pipeline.Env) (pipeline.Operator, error) {
		o := &pulseReporter{env: env, streams: make([][]pulseChannel, len(env.Formats()))}
		for stream, format := range env.Formats() {
			for column, name := range format.Leads {
				arterial := arterialName.MatchString(name) && !notArterialName.MatchString(name)
				if format.Rate < pulse.LeastRate || format.Kind != ecg.Pulse && !arterial {
					continue
				}
				finder, err := pulse.New(format.Rate, strings.EqualFold(format.Unit, "mmHg"))
				if err != nil {
					return nil, err
				}
				o.streams[stream] = append(o.streams[stream], pulseChannel{column, name, finder})
				env.LookAhead(pulse.LookAhead)
			}
		}
		return o, nil
	})
}

type pulseChannel struct {
	column int
	name   string
	finder *pulse.Finder
}

type pulseReporter struct {
	pipeline.Base
	env     *pipeline.Env
	streams [][]pulseChannel
}

func (o *pulseReporter) Block(block *ecg.Block) {
	channels := o.streams[block.Stream]
	if len(channels) == 0 {
		return
	}
	// Channels advance together, so that their events come in order.
	for i := range block.Len() {
		for _, c := range channels {
			if events := c.finder.Add(block.Start+int64(i), block.Columns[c.column][i]); len(events) > 0 {
				o.env.Reached(block.Time(i + 1))
				o.emit(c.name, events)
			}
		}
	}
}

func (o *pulseReporter) Flush() {
	for _, channels := range o.streams {
		for _, c := range channels {
			o.emit(c.name, c.finder.Flush())
		}
	}
}

func (o *pulseReporter) emit(lead string, events []pulse.Event) {
	for _, e := range events {
		m := ecg.Measurement{Name: "pulse", T: e.T, Span: e.Span, Value: e.Height, Lead: lead}
		if e.Pulseless {
			m.Name = "pulseless"
		}
		o.env.Emit(m)
	}
}
