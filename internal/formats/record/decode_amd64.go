package record

import "golang.org/x/sys/cpu"

var hasAVX2 = cpu.X86.HasAVX2

//go:noescape
func decodeAVX2(dst *float32, raw *byte, vectors, step int, p *packing, baseline, perCount float64)
