package wire

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// Channel declares one quantity that a device measures.
type Channel struct {
	Name    string `yaml:"name" help:"The lead's or channel's name. By default its kind, numbered from the second on."`
	Kind    string `yaml:"kind" default:"ecg" oneof:"ecg motion pulse other" help:"What it measures. Only ecg reaches ECG detectors."`
	Unit    string `yaml:"unit" help:"The unit after scaling. ECG is always in mV."`
	Input   int    `yaml:"input" min:"0" help:"The column of a text line, or the board's input, counted from 1. By default the channel's place in this list."`
	Field   `yaml:",inline"`
	Samples int      `yaml:"samples" min:"0" help:"How many of this channel's samples one binary frame holds; 1 by default."`
	Stride  int      `yaml:"stride" min:"0" help:"Bytes from one of those samples to the next; by default they are adjacent."`
	Zero    *float64 `yaml:"zero" help:"The raw value that means zero. By default the protocol's."`
	Scale   float64  `yaml:"scale" help:"Units (mV for ECG) per raw step; negative inverts. By default the protocol's."`
}

// calibration turns a raw reading into its unit.
type calibration struct {
	zero, scale float64
	// largest is the converter's top count, if it is known and its counts begin at 0.
	largest float64
}

// hobbyAmplifier is a gain of 1100 in front of a converter that spans 3.3 V, as
// on the BITalino and SparkFun boards.
func hobbyAmplifier(bits int) calibration {
	steps := float64(int(1) << bits)
	return calibration{zero: steps / 2, scale: 3300.0 / 1100 / steps, largest: steps - 1}
}

// channelSet is a checked list of channels, grouped into one stream per kind.
type channelSet struct {
	channels []Channel // with every default filled in
	streams  []Stream
	members  [][]int // for each stream, its indices into channels
}

// newChannelSet fills in defaults. The device has the given number of inputs,
// and ecg gives the calibration of an ECG channel by its input.
func newChannelSet(declared []Channel, rate float64, inputs int, ecg func(input int) calibration) (*channelSet, error) {
	if len(declared) > MaxChannels {
		return nil, fmt.Errorf("%d channels are more than the limit of %d", len(declared), MaxChannels)
	}
	s := &channelSet{channels: slices.Clone(declared)}
	if len(declared) == 0 {
		s.channels = []Channel{{}}
	}
	for i := range s.channels {
		c := &s.channels[i]
		c.Kind, c.Input, c.Samples = cmp.Or(c.Kind, ECG), cmp.Or(c.Input, i+1), cmp.Or(c.Samples, 1)
		usual := calibration{scale: 1}
		if c.Kind == ECG {
			usual, c.Unit = ecg(c.Input), cmp.Or(c.Unit, "mV")
		}
		c.Zero, c.Scale = cmp.Or(c.Zero, &usual.zero), cmp.Or(c.Scale, usual.scale)
		if err := cmp.Or(c.check(inputs), s.group(i, rate)); err != nil {
			return nil, fmt.Errorf("channel %d: %w", i+1, err)
		}
		s.setRange(i, 0, usual.largest)
	}
	return s, nil
}

func (c *Channel) check(inputs int) error {
	switch {
	case c.Input < 1 || c.Input > inputs:
		return fmt.Errorf("input %d is outside 1 to %d", c.Input, inputs)
	case c.Kind == ECG && c.Unit != "mV":
		return fmt.Errorf("ECG must be in mV, not %s; convert it with scale", c.Unit)
	case !finite(*c.Zero) || !finite(c.Scale):
		return fmt.Errorf("zero %g and scale %g must be finite", *c.Zero, c.Scale)
	}
	return nil
}

// group adds channel i to the stream of its kind.
func (s *channelSet) group(i int, rate float64) error {
	c := &s.channels[i]
	k := slices.IndexFunc(s.streams, func(stream Stream) bool { return stream.Kind == c.Kind })
	if k < 0 {
		k = len(s.streams)
		s.streams = append(s.streams, Stream{Kind: c.Kind, Rate: rate * float64(c.Samples) / float64(s.channels[0].Samples)})
		s.members = append(s.members, nil)
		c.Name = cmp.Or(c.Name, c.Kind)
	}
	stream := &s.streams[k]
	c.Name = cmp.Or(c.Name, fmt.Sprint(c.Kind, len(stream.Names)+1))
	if slices.Contains(stream.Names, c.Name) {
		return fmt.Errorf("the name %q is used twice", c.Name)
	}
	stream.Names, stream.Units = append(stream.Names, c.Name), append(stream.Units, c.Unit)
	stream.Ranges = append(stream.Ranges, Range{})
	s.members[k] = append(s.members[k], i)
	if c.Samples != s.rowsPerFrame(k) {
		return fmt.Errorf("all %s channels must have the same number of samples in a frame", c.Kind)
	}
	if rate != 0 && (stream.Rate < MinRateHz || stream.Rate > MaxRateHz) {
		return fmt.Errorf("its rate of %g Hz is outside %d to %d Hz", stream.Rate, MinRateHz, MaxRateHz)
	}
	return nil
}

// setRange states the lowest and the highest raw value of channel i.
func (s *channelSet) setRange(i int, low, high float64) {
	c := &s.channels[i]
	for k, members := range s.members {
		if at := slices.Index(members, i); at >= 0 {
			s.streams[k].Ranges[at] = Range{(low - *c.Zero) * c.Scale, (high - *c.Zero) * c.Scale}
		}
	}
}

func (s *channelSet) rowsPerFrame(stream int) int { return s.channels[s.members[stream][0]].Samples }

// addFrame appends the samples of one frame, which raw reads. A lead that is off
// takes away only the ECG.
func (s *channelSet) addFrame(out *Batch, leadOff bool, raw func(c *Channel, sample int) float64) {
	for k, members := range s.members {
		rows := &out.Streams[k]
		if leadOff && s.streams[k].Kind == ECG {
			rows.AddMissing(s.rowsPerFrame(k), len(members), LeadOff)
			continue
		}
		for sample := range s.rowsPerFrame(k) {
			rows.States = append(rows.States, Good)
			for _, i := range members {
				c := &s.channels[i]
				value := (raw(c, sample) - *c.Zero) * c.Scale
				if !finite(value) {
					value = math.NaN()
				}
				rows.Values = append(rows.Values, float32(value))
			}
		}
	}
}

func (s *channelSet) addLost(out *Batch, frames int) {
	out.Lost += frames
	for k, members := range s.members {
		out.Streams[k].AddMissing(frames*s.rowsPerFrame(k), len(members), Lost)
	}
}

// finite reports whether x is a number that later arithmetic in float32 can square.
func finite(x float64) bool { return math.Abs(x) < 1e15 }
