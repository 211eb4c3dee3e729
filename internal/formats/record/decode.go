package record

import (
	"encoding/binary"
	"math"
)

// packing says where four samples lie in sixteen bytes. Each becomes a word w,
// and then the low bits of w&keep | w>>4&moved. decode_amd64.s knows this layout.
type packing struct {
	bytes       [4]uint32 // the places of w's low and high byte
	keep, moved [4]uint32
	spareBits   uint32 // 32 less the width of a sample
	missing     int32
}

const (
	vectorSamples, vectorBytes = 4, 16
	maxVectorStride            = 2
)

func bytePair(low, high int) uint32 { return uint32(low | high<<8) }

// decode fills as much of dst as the processor's vector unit can, and returns how
// much. Each four samples start step bytes after the last.
func (p *packing) decode(dst []float32, raw []byte, step int, baseline, perCount float64) int {
	if len(dst) < vectorSamples || len(raw) < vectorBytes {
		return 0
	}
	vectors := min(len(dst)/vectorSamples, 1+(len(raw)-vectorBytes)/step)
	decodeAVX2(&dst[0], &raw[0], vectors, step, p, baseline, perCount)
	return vectors * vectorSamples
}

// Decode16 fills dst with (n - baseline) * perCount for the first little-endian
// 16-bit integer n of raw and every stride-th after it.
func Decode16(dst []float32, raw []byte, stride int, baseline, perCount float64, lowestIsMissing bool) {
	p, done := packing{spareBits: 16, missing: math.MaxInt32}, 0
	if lowestIsMissing {
		p.missing = math.MinInt16
	}
	if hasAVX2 && stride <= maxVectorStride {
		for i := range vectorSamples {
			p.bytes[i], p.keep[i] = bytePair(2*stride*i, 2*stride*i+1), 0xFFFF
		}
		done = p.decode(dst, raw, 2*stride*vectorSamples, baseline, perCount)
	}
	for i, at := done, 2*stride*done; i < len(dst); i, at = i+1, at+2*stride {
		n := int32(int16(binary.LittleEndian.Uint16(raw[at : at+2 : at+2])))
		if dst[i] = float32((float64(n) - baseline) * perCount); n == p.missing {
			dst[i] = Missing()
		}
	}
}

// Vector212 is as Decode16 for WFDB's format 212, from sample first of raw on.
// It leaves to the caller what it cannot do quickly, and returns how many it did.
func Vector212(dst []float32, raw []byte, first, stride int, baseline, perCount float64) int {
	if !hasAVX2 || stride > maxVectorStride {
		return 0
	}
	p := packing{spareBits: 20, missing: -2048}
	for i := range vectorSamples {
		n := first%2 + i*stride
		if group := n / 2 * 3; n%2 == 0 {
			p.bytes[i], p.keep[i] = bytePair(group, group+1), 0xFFF
		} else {
			p.bytes[i], p.keep[i], p.moved[i] = bytePair(group+2, group+1), 0xFF, 0xF00
		}
	}
	return p.decode(dst, raw[first/2*3:], stride*vectorSamples/2*3, baseline, perCount)
}
