package record

import (
	"encoding/binary"
	"math"
)

// Decode16 fills dst with (n - baseline) * perCount for the first little-endian
// 16-bit integer n of raw and every stride-th after it.
func Decode16(dst []float32, raw []byte, stride int, baseline, perCount float64, lowestIsMissing bool) {
	done := 0
	// Four at a time, with one bounds check, while they lie within sixteen bytes.
	for step := 16 * uint(stride); stride <= 2 && done+4 <= len(dst) && 2*stride*done+16 <= len(raw); done += 4 {
		in, out := (*[16]byte)(raw[2*stride*done:]), (*[4]float32)(dst[done:])
		low, high := binary.LittleEndian.Uint64(in[:]), binary.LittleEndian.Uint64(in[4*stride:])
		a, b, c, d := int16(low), int16(low>>(step&63)), int16(high), int16(high>>(step&63))
		if a == math.MinInt16 || b == math.MinInt16 || c == math.MinInt16 || d == math.MinInt16 {
			break
		}
		out[0], out[1] = float32((float64(a)-baseline)*perCount), float32((float64(b)-baseline)*perCount)
		out[2], out[3] = float32((float64(c)-baseline)*perCount), float32((float64(d)-baseline)*perCount)
	}
	for i := done; i < len(dst); i++ {
		n := int16(binary.LittleEndian.Uint16(raw[2*stride*i:]))
		if dst[i] = float32((float64(n) - baseline) * perCount); n == math.MinInt16 && lowestIsMissing {
			dst[i] = Missing()
		}
	}
}
