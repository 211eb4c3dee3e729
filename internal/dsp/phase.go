package dsp

import "slices"

// NewCausal returns the filter that runs s forwards, settled on the first
// sample, with its output moved earlier by advance samples.
func NewCausal(s Sections, advance int) Filter {
	iir, skipped := NewIIR(s), make([]float32, advance)
	return &sliding{after: advance, kernel: func(dst, x []float32, first bool) {
		if first {
			iir.Settle(x[0])
			iir.Apply(skipped, x[:advance])
		}
		iir.Apply(dst, x[advance:])
	}}
}

// NewZeroPhase returns the filter that runs s forwards and then backwards, as
// SciPy's sosfiltfilt does without padding. A stream has no end to start back
// from, so each backward pass starts memory samples beyond those that it gives.
func NewZeroPhase(s Sections, memory int) Filter {
	const passes = 4 // more would shorten the look-ahead a little, at their cost
	return &zeroPhase{forward: NewIIR(s), backward: NewIIR(s), memory: memory, hop: memory/passes + 1}
}

type zeroPhase struct {
	forward, backward *IIR
	memory, hop       int
	held, reversed    []float32
}

func (z *zeroPhase) LookAhead() int { return z.memory + z.hop - 1 }

func (z *zeroPhase) Process(dst, src []float32) []float32 {
	if len(z.held) == 0 && len(src) > 0 {
		z.forward.Settle(src[0])
	}
	for len(src) > 0 {
		var fresh []float32
		z.held, fresh = Extend(z.held, min(len(src), z.memory+z.hop-len(z.held)))
		z.forward.Apply(fresh, src[:len(fresh)])
		if src = src[len(fresh):]; len(z.held) == z.memory+z.hop {
			dst = z.emit(dst, z.hop)
		}
	}
	return dst
}

func (z *zeroPhase) Flush(dst []float32) []float32 {
	if len(z.held) == 0 {
		return dst
	}
	return z.emit(dst, len(z.held))
}

func (z *zeroPhase) emit(dst []float32, n int) []float32 {
	z.reversed = append(z.reversed[:0], z.held...)
	slices.Reverse(z.reversed)
	z.backward.Settle(z.reversed[0])
	z.backward.Apply(z.reversed, z.reversed)
	done := z.reversed[len(z.reversed)-n:]
	slices.Reverse(done)
	z.held = Drop(z.held, n)
	return append(dst, done...)
}
