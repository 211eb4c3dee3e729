package wire

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"strconv"
)

// Field locates a number in a binary frame.
type Field struct {
	At   int    `yaml:"at" min:"0" help:"Its first byte, counted from 0 at the start of the frame."`
	Type string `yaml:"type" help:"u8 or i8; or u16, i16, u24, i24, u32, i32 or f32 followed by le or be, such as i24be."`
}

var numberType = regexp.MustCompile(`^(?:[ui]8|(?:[ui](?:16|24|32)|f32)[lb]e)$`)

// number is a checked Field.
type number struct {
	at, size  int
	class     byte // 'u', 'i' or 'f'
	bigEndian bool
}

func (f Field) compile(frameLength int) (number, error) {
	if !numberType.MatchString(f.Type) {
		return number{}, fmt.Errorf("type %q is not u8, i8, or one of u16, i16, u24, i24, u32, i32 and f32 followed by le or be", f.Type)
	}
	bits, err := strconv.Atoi(f.Type[1:min(3, len(f.Type))])
	n := number{at: f.At, size: bits / 8, class: f.Type[0], bigEndian: f.Type[len(f.Type)-2] == 'b'}
	return n, cmp.Or(err, fits(n.at, n.size, frameLength))
}

func fits(at, size, frameLength int) error {
	if at < 0 || at > frameLength-size {
		return fmt.Errorf("%d bytes at %d do not fit in a frame of %d", size, at, frameLength)
	}
	return nil
}

func (n number) bits(frame []byte) (bits uint32) {
	for i, b := range frame[n.at : n.at+n.size] {
		if n.bigEndian {
			bits = bits<<8 | uint32(b)
		} else {
			bits |= uint32(b) << (8 * i)
		}
	}
	return bits
}

func (n number) value(frame []byte) float64 {
	bits := n.bits(frame)
	switch n.class {
	case 'i':
		return float64(signExtend(bits, 8*n.size))
	case 'f':
		return float64(math.Float32frombits(bits))
	}
	return float64(bits)
}

// bounds returns the lowest and the highest value, or zeros for a float.
func (n number) bounds() (low, high float64) {
	steps := math.Ldexp(1, 8*n.size)
	switch n.class {
	case 'i':
		return -steps / 2, steps/2 - 1
	case 'u':
		return 0, steps - 1
	}
	return 0, 0
}

func signExtend(bits uint32, width int) int32 { return int32(bits<<(32-width)) >> (32 - width) }
