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

// table212 holds the physical value of every 12-bit code.
type table212 [1 << 12]float32

func newTable212(s scale) *table212 {
	var t table212
	for code := range t {
		t[code] = s.value(int32(code<<20) >> 20)
	}
	return &t
}

// decode212 fills dst with sample first of raw and every stride-th after it.
func decode212(dst []float32, raw []byte, first, stride int, t *table212) {
	if stride == 2 {
		done := decodePairs212(dst, raw[first/2*3:], first%2 != 0, t)
		dst, first = dst[done:], first+2*done
	}
	if stride%2 != 0 {
		for i := range dst {
			n := first + i*stride
			word := binary.LittleEndian.Uint16(raw[n*3/2:])
			if n%2 != 0 {
				word = word&0xF0<<4 | word>>8
			}
			dst[i] = t[word&0xFFF]
		}
		return
	}
	// With an even stride a signal stays in the same half of its group.
	at, step := first*3/2, stride/2*3
	if first%2 == 0 {
		for i := range dst {
			dst[i] = t[binary.LittleEndian.Uint16(raw[at:at+2:at+2])&0xFFF]
			at += step
		}
		return
	}
	for i := range dst {
		word := uint32(binary.LittleEndian.Uint16(raw[at : at+2 : at+2]))
		dst[i] = t[(word&0xF0<<4|word>>8)&0xFFF]
		at += step
	}
}

// decodePairs212 is the fast path for two signals, as most Holter records have.
// It decodes one of them four samples at a time, and returns how many it did.
func decodePairs212(dst []float32, raw []byte, second bool, t *table212) int {
	const lowByte, highNibble = 0x0FF_000_0FF, 0xF00_000_F00 // of two samples, 24 bits apart
	count := min(len(dst)/4, (len(raw)-2)/12)
	for i := range count {
		in, out := (*[14]byte)(raw[12*i:]), (*[4]float32)(dst[4*i:])
		a, b := binary.LittleEndian.Uint64(in[:]), binary.LittleEndian.Uint64(in[6:])
		if second {
			a, b = a>>16&lowByte|a>>4&highNibble, b>>16&lowByte|b>>4&highNibble
		}
		out[0], out[1], out[2], out[3] = t[a&0xFFF], t[a>>24&0xFFF], t[b&0xFFF], t[b>>24&0xFFF]
	}
	return 4 * count
}
