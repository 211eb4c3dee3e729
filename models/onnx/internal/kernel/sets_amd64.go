package kernel

import "golang.org/x/sys/cpu"

//go:generate go run -tags generate ./generate -pkg kernel -out routines_amd64.s -stubs routines_amd64.go

func accelerated() (sets []Set) {
	if cpu.X86.HasAVX2 && cpu.X86.HasFMA {
		sets = append(sets, Set{"avx2", &avx2})
		if cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ && cpu.X86.HasAVX512VL {
			sets = append(sets, Set{"avx512", &avx512})
		}
	}
	return sets
}
