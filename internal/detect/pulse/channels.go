package pulse

import (
	"regexp"
	"strings"

	"github.com/ecgflow/ecgflow/internal/rhythm"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

var (
	arterialName = regexp.MustCompile(`(?i)(^|[^a-z])(abp|art|arterial|ao|aortic|uap|fap|bap)([^a-z]|$)`)
	// notArterialName rules out the right heart, and figures derived from the wave.
	notArterialName = regexp.MustCompile(`(?i)pulm|(^|[^a-z])(pap?|cvp|icp|sys[a-z]*|dia[a-z]*|mean)([^a-z]|$)`)
)

// Channels finds the pulses in all of a patient's streams that show them: photoplethysmograms, and
// pressures that are arterial by their name. Those slower than LeastRate are left out.
type Channels struct{ streams [][]channel }

type channel struct {
	column int
	name   string
	finder *Finder
}

// NewChannels takes the formats of all streams, in the order of ecg.Block.Stream.
func NewChannels(formats []*ecg.Format) (*Channels, error) {
	c := &Channels{streams: make([][]channel, len(formats))}
	for stream, format := range formats {
		for column, name := range format.Leads {
			arterial := format.Kind == ecg.Other && arterialName.MatchString(name) && !notArterialName.MatchString(name)
			if format.Rate < LeastRate || format.Kind != ecg.Pulse && !arterial {
				continue
			}
			finder, err := New(format.Rate, strings.EqualFold(format.Unit, "mmHg"))
			if err != nil {
				return nil, err
			}
			c.streams[stream] = append(c.streams[stream], channel{column, name, finder})
		}
	}
	return c, nil
}

// Add takes a block of any stream, and calls emit with what it decides.
func (c *Channels) Add(block *ecg.Block, emit func(ecg.Measurement)) {
	channels := c.streams[block.Stream]
	// Channels advance together, so that their events come in order.
	for i := 0; len(channels) > 0 && i < block.Len(); i++ {
		for _, ch := range channels {
			ch.report(ch.finder.Add(block.Start+int64(i), block.Columns[ch.column][i]), emit)
		}
	}
}

// Flush ends the streams.
func (c *Channels) Flush(emit func(ecg.Measurement)) {
	for _, channels := range c.streams {
		for _, ch := range channels {
			ch.report(ch.finder.Flush(), emit)
		}
	}
}

func (ch channel) report(events []Event, emit func(ecg.Measurement)) {
	for _, e := range events {
		m := ecg.Measurement{Name: rhythm.Pulse, T: e.T, Span: e.Span, Value: e.Height, Lead: ch.name}
		if e.Pulseless {
			m.Name = rhythm.Pulseless
		}
		emit(m)
	}
}
