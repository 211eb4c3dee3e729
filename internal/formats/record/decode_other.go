//go:build !amd64

package record

const hasAVX2 = false

func decodeAVX2(*float32, *byte, int, int, *packing, float64, float64) {}
