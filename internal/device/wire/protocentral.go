package wire

import "encoding/binary"

const (
	protoCentralHeader  = 5 // 0A FA, the payload's length, its type
	protoCentralTrailer = 2 // 00 0B
	protoCentralSamples = 2 // the type of a payload that holds samples
	// protoCentralMaxPayload bounds the wait that a damaged length can cause.
	protoCentralMaxPayload = 255

	// protoCentralStepMV is nominal: the top 16 bits of 2.42 V at a gain of 12,
	// which the firmware divides by 4 before its low-pass filter.
	protoCentralStepMV = 4 * 2420.0 / 12 / (1 << 15)
	// leadOffZeroSeconds of exact zeros are longer than a quiet signal rests there between beats.
	leadOffZeroSeconds = 0.75
)

// protoCentral is the framing of the ProtoCentral ADS1292R board. Its inputs are
// ECG, respiration, breaths a minute and heart rate. An ECG of exactly zero is
// the only sign of a lead that is off. Firmware that detects one sends zeros. The
// stock firmware does not, but it removes the offset, so a pinned input decays to zero.
type protoCentral struct {
	channels *channelSet
	needed   int // bytes of payload that the channels reach into
	zeros    int
}

func newProtoCentral(s Settings, rate float64) (*Protocol, error) {
	set, err := newChannelSet(s.Channels, rate, 4, func(int) calibration { return calibration{scale: protoCentralStepMV} })
	if err != nil {
		return nil, err
	}
	var needed int
	for _, c := range set.channels {
		needed = max(needed, 2*c.Input)
	}
	return &Protocol{Streams: set.streams, Baud: 57600, NewDecoder: func() Decoder {
		return &scanner{framing: &protoCentral{channels: set, needed: needed}, channels: set}
	}}, nil
}

func (p *protoCentral) measure(data []byte, _ bool) int {
	if len(data) < protoCentralHeader {
		return needMore
	}
	payload := int(binary.LittleEndian.Uint16(data[2:]))
	if data[0] != 0x0A || data[1] != 0xFA || payload > protoCentralMaxPayload || (data[4] == protoCentralSamples && payload < p.needed) {
		return noFrame
	}
	length := protoCentralHeader + payload + protoCentralTrailer
	if len(data) < length {
		return needMore
	}
	if data[length-2] != 0x00 || data[length-1] != 0x0B {
		return noFrame
	}
	return length
}

func (*protoCentral) counter([]byte) (number, modulus int64) { return 0, 0 }

func (p *protoCentral) unpack(frame []byte, out *Batch) {
	if frame[4] != protoCentralSamples {
		return
	}
	input := func(n int) float64 {
		return number{at: protoCentralHeader + 2*(n-1), size: 2, class: 'i'}.value(frame)
	}
	p.zeros++
	if input(1) != 0 {
		p.zeros = 0
	}
	leadOff := float64(p.zeros) > leadOffZeroSeconds*p.channels.streams[0].Rate
	p.channels.addFrame(out, leadOff, func(c *Channel, _ int) float64 { return input(c.Input) })
}
