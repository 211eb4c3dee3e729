package wire

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
)

// Layout declares a binary frame of fixed length.
type Layout struct {
	Length   int       `yaml:"length" required:"true" min:"1" help:"Bytes in a frame, all included."`
	Sync     string    `yaml:"sync" help:"The bytes in hex that start every frame."`
	End      string    `yaml:"end" help:"The bytes in hex that end every frame."`
	Counter  *Field    `yaml:"counter" help:"A number that goes up by one with each frame and wraps, which reveals lost frames."`
	Checksum *Checksum `yaml:"checksum" help:"A check value. Frames that fail it become gaps."`
	LeadOff  *Flag     `yaml:"lead_off" help:"Bits that are set while an electrode is off."`
}

// Flag locates status bits in a frame.
type Flag struct {
	At   int `yaml:"at" required:"true" min:"0" help:"Their byte, counted from 0."`
	Mask int `yaml:"mask" default:"255" min:"1" max:"255" help:"Which bits of it count."`
}

// frames is the framing of a declared layout.
type frames struct {
	length    int
	sync, end []byte
	sequence  number // of size 0 if there is none
	leadOff   Flag
	intact    func(frame []byte) bool
	// peek is set if nothing in a frame shows that it was cut short, so that only
	// the start of the next one can.
	peek     bool
	channels *channelSet
	fields   map[*Channel]number
}

func newFrames(s Settings, rate float64) (*Protocol, error) {
	layout, channels := s.Frame, s.Channels
	if layout == nil || len(channels) == 0 || rate == 0 {
		return nil, errors.New("protocol frames needs frame, channels and rate")
	}
	f, err := layout.compile()
	if err != nil {
		return nil, fmt.Errorf("frame: %w", err)
	}
	for i, c := range channels {
		if c.Input != 0 {
			return nil, fmt.Errorf("channel %d: protocol frames chooses by at and type, not by input", i+1)
		}
	}
	if f.channels, err = newChannelSet(channels, rate, MaxChannels, func(int) calibration { return calibration{scale: 1} }); err != nil {
		return nil, err
	}
	p, err := f.protocol(115200)
	if err != nil {
		return nil, err
	}
	for i := range f.channels.channels {
		low, high := f.fields[&f.channels.channels[i]].bounds()
		f.channels.setRange(i, low, high)
	}
	return p, nil
}

func (l *Layout) compile() (*frames, error) {
	f := &frames{length: l.Length, intact: func([]byte) bool { return true }}
	if l.Length < 1 || l.Length > MaxFrameBytes {
		return nil, fmt.Errorf("a length of %d is outside 1 to %d bytes", l.Length, MaxFrameBytes)
	}
	var err error
	if f.sync, err = parseHex("sync", l.Sync); err != nil {
		return nil, err
	}
	if f.end, err = parseHex("end", l.End); err != nil {
		return nil, err
	}
	if len(f.sync)+len(f.end) >= l.Length {
		return nil, fmt.Errorf("sync and end leave no room in a frame of %d bytes", l.Length)
	}
	if l.Counter != nil {
		if f.sequence, err = (Field{l.Counter.At, cmp.Or(l.Counter.Type, "u8")}).compile(l.Length); err != nil {
			return nil, fmt.Errorf("counter: %w", err)
		}
	}
	if l.Checksum != nil {
		if f.intact, err = l.Checksum.compile(l.Length); err != nil {
			return nil, fmt.Errorf("checksum: %w", err)
		}
	}
	if l.LeadOff != nil {
		f.leadOff = *l.LeadOff
		if err = fits(f.leadOff.At, 1, l.Length); err != nil {
			return nil, fmt.Errorf("lead_off: %w", err)
		}
	}
	f.peek = l.Checksum == nil && len(f.end) == 0
	return f, nil
}

// protocol locates the channels in the frame.
func (f *frames) protocol(baud int) (*Protocol, error) {
	f.fields = map[*Channel]number{}
	for i := range f.channels.channels {
		c := &f.channels.channels[i]
		n, err := c.compile(f.length)
		if err != nil {
			return nil, fmt.Errorf("channel %d: %w", i+1, err)
		}
		c.Stride, f.fields[c] = cmp.Or(c.Stride, n.size), n
		if c.Samples < 1 || c.Stride < n.size || c.Samples-1 > (f.length-n.at-n.size)/c.Stride {
			return nil, fmt.Errorf("channel %d: %d samples of %d bytes, %d bytes apart, do not fit in the frame", i+1, c.Samples, n.size, c.Stride)
		}
	}
	packets := f.peek && len(f.sync) == 0
	return &Protocol{
		Streams: f.channels.streams, Baud: baud, NeedsPackets: packets,
		NewDecoder: func() Decoder { return &scanner{framing: f, channels: f.channels, packets: packets} },
	}, nil
}

func (f *frames) measure(data []byte, locked bool) int {
	// A short checksum or marker matches noise now and then, but seldom twice running.
	count, needed := 1, f.length
	if f.peek {
		needed += len(f.sync)
	} else if !locked {
		count, needed = 2, 2*f.length
	}
	if len(data) < needed {
		return needMore
	}
	for i := range count {
		frame := data[i*f.length:][:f.length]
		if !bytes.HasPrefix(frame, f.sync) || !bytes.HasSuffix(frame, f.end) || !f.intact(frame) {
			return noFrame
		}
	}
	if f.peek && !bytes.HasPrefix(data[f.length:], f.sync) {
		return noFrame
	}
	return f.length
}

func (f *frames) counter(frame []byte) (number, modulus int64) {
	if f.sequence.size == 0 {
		return 0, 0
	}
	return int64(f.sequence.bits(frame)), 1 << (8 * f.sequence.size)
}

func (f *frames) unpack(frame []byte, out *Batch) {
	f.channels.addFrame(out, int(frame[f.leadOff.At])&f.leadOff.Mask != 0, func(c *Channel, sample int) float64 {
		return f.fields[c].value(frame[sample*c.Stride:])
	})
}
