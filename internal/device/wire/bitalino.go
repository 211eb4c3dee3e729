package wire

import (
	"fmt"
	"math/bits"
	"slices"
)

const (
	bitalinoInputs   = 6
	bitalinoECGInput = 2 // where the ready-made boards wire their ECG sensor
	bitalinoStop     = 0x00
	bitalinoModulus  = 16
	// bitalinoLockFrames must agree before a frame boundary is believed, as there
	// is no sync byte and one random frame in 16 passes the CRC.
	bitalinoLockFrames = 4
)

// bitalino is the framing of the BITalino (r)evolution. Read as one little-endian
// integer, a frame holds from the top: sequence number, CRC and digital ports in
// 4 bits each, then the enabled inputs, four of 10 bits and two of 6.
type bitalino struct {
	channels *channelSet
	enabled  inputMask
	length   int
	next     int64 // the sequence number that is due
}

// inputMask has bit 0 set if input A1 is enabled, and so on.
type inputMask uint8

// field says how many bits lie above an input's value in a frame, and its width.
func (m inputMask) field(input int) (above, width int) {
	const headerBits, wideInputs = 12, 4
	rank := bits.OnesCount8(uint8(m) & (1<<(input-1) - 1))
	if rank < wideInputs {
		return headerBits + 10*rank, 10
	}
	return headerBits + 10*wideInputs + 6*(rank-wideInputs), 6
}

func newBITalino(s Settings, rate float64) (*Protocol, error) {
	rateCode := slices.Index([]float64{1, 10, 100, 1000}, rate)
	if rateCode < 0 {
		return nil, fmt.Errorf("a BITalino samples at 1, 10, 100 or 1000 Hz, not %g", rate)
	}
	channels := s.Channels
	if len(channels) == 0 {
		channels = []Channel{{Input: bitalinoECGInput}}
	}
	// An input's resolution depends on which others are enabled, hence two passes.
	set, err := newChannelSet(channels, rate, bitalinoInputs, func(int) calibration { return calibration{} })
	if err != nil {
		return nil, err
	}
	var enabled inputMask
	for _, c := range set.channels {
		enabled |= 1 << (c.Input - 1)
	}
	set, err = newChannelSet(channels, rate, bitalinoInputs, func(input int) calibration {
		_, width := enabled.field(input)
		return hobbyAmplifier(width)
	})
	if err != nil {
		return nil, err
	}
	above, width := enabled.field(bits.Len8(uint8(enabled)))
	return &Protocol{
		Streams: set.streams, Baud: 115200,
		// A board that a crash left running takes no settings until it is stopped.
		Start: [][]byte{{bitalinoStop}, {byte(rateCode)<<6 | 0x03}, {byte(enabled)<<2 | 0x01}},
		Stop:  [][]byte{{bitalinoStop}},
		NewDecoder: func() Decoder {
			return &scanner{framing: &bitalino{channels: set, enabled: enabled, length: (above + width + 7) / 8}, channels: set}
		},
	}, nil
}

func (b *bitalino) measure(data []byte, locked bool) int {
	if len(data) < b.length {
		return needMore
	}
	count := bitalinoLockFrames
	first, _ := b.counter(data[:b.length])
	if locked && first == b.next {
		count = 1
	}
	if len(data) < count*b.length {
		return needMore
	}
	for i := range count {
		frame := data[i*b.length:][:b.length]
		if number, _ := b.counter(frame); number != (first+int64(i))%bitalinoModulus || crc4(frame) != frame[b.length-1]&0x0F {
			return noFrame
		}
	}
	b.next = (first + 1) % bitalinoModulus
	return b.length
}

func (b *bitalino) counter(frame []byte) (number, modulus int64) {
	return int64(frame[b.length-1] >> 4), bitalinoModulus
}

func (b *bitalino) unpack(frame []byte, out *Batch) {
	var word uint64 // the frame, moved to the top
	for _, octet := range frame {
		word = word>>8 | uint64(octet)<<56
	}
	b.channels.addFrame(out, false, func(c *Channel, _ int) float64 {
		above, width := b.enabled.field(c.Input)
		return float64(word << above >> (64 - width))
	})
}

// crc4 divides the frame, with its CRC taken as zero, by x^4 + x + 1.
func crc4(frame []byte) (register byte) {
	for i, octet := range frame {
		if i == len(frame)-1 {
			octet &= 0xF0
		}
		for bit := 7; bit >= 0; bit-- {
			register = register<<1 | octet>>bit&1
			register ^= 0x13 * (register >> 4)
		}
	}
	return register
}
