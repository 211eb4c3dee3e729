package wfdb

import (
	"encoding/binary"

	"github.com/ecgflow/ecgflow/internal/formats/record"
)

// coding describes a signal format: groups of so many bytes hold so many samples.
type coding struct {
	bits, groupBytes, groupSamples int
	flac                           bool
}

func codingOf(format int) (coding, bool) {
	switch format {
	case 0: // a signal with no samples stored
		return coding{bits: 16}, true
	case 8: // first differences, whose sum has no fixed width
		return coding{bits: 32, groupBytes: 1, groupSamples: 1}, true
	case 80:
		return coding{bits: 8, groupBytes: 1, groupSamples: 1}, true
	case 16, 61, 160:
		return coding{bits: 16, groupBytes: 2, groupSamples: 1}, true
	case 24, 32:
		return coding{bits: format, groupBytes: format / 8, groupSamples: 1}, true
	case 212:
		return coding{bits: 12, groupBytes: 3, groupSamples: 2}, true
	case 310, 311:
		return coding{bits: 10, groupBytes: 4, groupSamples: 3}, true
	case 508, 516, 524:
		return coding{bits: format - 500, flac: true}, true
	}
	return coding{}, false
}

// invalid returns the value that marks a missing sample: the lowest there is.
func (c coding) invalid() int32 { return -1 << (c.bits - 1) }

// samplesIn returns how many whole samples the bytes hold. The last group of a
// file may be cut short.
func samplesIn(format int, bytes int64) int64 {
	c, _ := codingOf(format)
	samples, rest := bytes/int64(c.groupBytes)*int64(c.groupSamples), bytes%int64(c.groupBytes)
	switch {
	case format == 311 && rest == 3:
		return samples + 2
	case c.groupSamples > 1 && rest >= 2:
		return samples + 1
	}
	return samples
}

// unpack turns whole groups of bytes into as many integers as dst holds.
func unpack(format int, dst []int32, raw []byte) {
	le := binary.LittleEndian
	for i := range dst {
		switch format {
		case 8:
			dst[i] = int32(int8(raw[i]))
		case 80:
			dst[i] = int32(raw[i]) - 128
		case 61:
			dst[i] = int32(int16(binary.BigEndian.Uint16(raw[2*i:])))
		case 160:
			dst[i] = int32(le.Uint16(raw[2*i:])) - 32768
		case 24:
			dst[i] = int32(le.Uint16(raw[3*i:])) | int32(int8(raw[3*i+2]))<<16
		case 32:
			dst[i] = int32(le.Uint32(raw[4*i:]))
		case 310:
			group := le.Uint32(raw[i/3*4:])
			fields := [3]uint32{group >> 1, group >> 17, group>>11&0x1F | group>>27<<5}
			dst[i] = int32(fields[i%3]<<22) >> 22
		case 311:
			dst[i] = int32(le.Uint32(raw[i/3*4:])>>(i%3*10)<<22) >> 22
		}
	}
}

// scale turns stored integers into physical values.
type scale struct {
	baseline, perCount float64
	invalid            int32
}

func (s scale) value(n int32) float32 {
	if n == s.invalid {
		return record.Missing()
	}
	return float32((float64(n) - s.baseline) * s.perCount)
}

// decode212 fills dst with sample first of raw and every stride-th after it.
func decode212(dst []float32, raw []byte, first, stride int, s scale) {
	for i := record.Vector212(dst, raw, first, stride, s.baseline, s.perCount); i < len(dst); i++ {
		n := first + i*stride
		word := binary.LittleEndian.Uint16(raw[n*3/2:])
		if n%2 != 0 {
			word = word&0xF0<<4 | word>>8
		}
		dst[i] = s.value(int32(word) << 20 >> 20)
	}
}
