package record

import (
	"encoding/binary"
	"math"
)

// Decode16 fills dst with (n - baseline) * perCount for the first little-endian
// 16-bit integer n of raw and every stride-th after it.
func Decode16(dst []float32, raw []byte, stride int, baseline, perCount float64, lowestIsMissing bool) {
	missing := math.MaxInt
	if lowestIsMissing {
		missing = math.MinInt16
	}
	at := 0
	for i := range dst {
		n := int(int16(binary.LittleEndian.Uint16(raw[at : at+2 : at+2])))
		if dst[i] = float32((float64(n) - baseline) * perCount); n == missing {
			dst[i] = Missing()
		}
		at += 2 * stride
	}
}
