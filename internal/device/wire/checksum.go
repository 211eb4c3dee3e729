package wire

import (
	"fmt"
	"math/bits"
)

// Checksum declares the check value of a frame.
type Checksum struct {
	Type  string `yaml:"type" required:"true" oneof:"sum8 xor8 crc8 crc8_maxim crc16_ccitt crc16_xmodem crc16_modbus" help:"How it is computed."`
	At    int    `yaml:"at" required:"true" min:"1" help:"Its first byte, counted from 0. It covers the bytes before this one."`
	From  int    `yaml:"from" min:"0" help:"The first byte that it covers."`
	Order string `yaml:"order" default:"le" oneof:"le be" help:"The byte order of a 16-bit check value."`
}

// compile returns a test of whole frames.
func (c Checksum) compile(frameLength int) (func(frame []byte) bool, error) {
	stored := number{at: c.At, size: 1, bigEndian: c.Order == "be"}
	var compute func([]byte) uint16
	switch c.Type {
	case "sum8":
		compute = fold(func(a, b byte) byte { return a + b })
	case "xor8":
		compute = fold(func(a, b byte) byte { return a ^ b })
	case "crc8":
		compute = crc{width: 8, polynomial: 0x07}.of
	case "crc8_maxim":
		compute = crc{width: 8, polynomial: 0x31, reflected: true}.of
	case "crc16_ccitt":
		compute, stored.size = crc{width: 16, polynomial: 0x1021, initial: 0xFFFF}.of, 2
	case "crc16_xmodem":
		compute, stored.size = crc{width: 16, polynomial: 0x1021}.of, 2
	case "crc16_modbus":
		compute, stored.size = crc{width: 16, polynomial: 0x8005, initial: 0xFFFF, reflected: true}.of, 2
	default:
		return nil, fmt.Errorf("unknown type %q", c.Type)
	}
	if c.From < 0 || c.From >= c.At {
		return nil, fmt.Errorf("from (%d) must come before at (%d)", c.From, c.At)
	}
	matches := func(frame []byte) bool { return uint32(compute(frame[c.From:c.At])) == stored.bits(frame) }
	return matches, fits(c.At, stored.size, frameLength)
}

func fold(combine func(a, b byte) byte) func([]byte) uint16 {
	return func(data []byte) uint16 {
		var total byte
		for _, b := range data {
			total = combine(total, b)
		}
		return uint16(total)
	}
}

// crc is a cyclic redundancy check of 8 or 16 bits.
type crc struct {
	width               int
	polynomial, initial uint16
	reflected           bool
}

func (c crc) of(data []byte) uint16 {
	spare := 16 - c.width // the register is kept in the top bits
	register, polynomial := c.initial<<spare, c.polynomial<<spare
	for _, b := range data {
		if c.reflected {
			b = bits.Reverse8(b)
		}
		register ^= uint16(b) << 8
		for range 8 {
			register = register<<1 ^ polynomial*(register>>15)
		}
	}
	if c.reflected {
		return bits.Reverse16(register)
	}
	return register >> spare
}
