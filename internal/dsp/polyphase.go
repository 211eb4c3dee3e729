package dsp

import (
	"math"
	"math/bits"
	"unsafe"
)

const (
	kaiserBeta = 5   // 54 dB in the stop band
	mostPhases = 512 // per period of the lower rate: a timing error below -60 dB at a third of it
)

// A position is a number of input samples with a 64-bit fraction, so that adding
// steps neither drifts nor depends on where blocks end.
type position struct{ whole, fraction uint64 }

func (p position) advance(step position, n int) position {
	carried, fraction := bits.Mul64(step.fraction, uint64(n))
	fraction, carry := bits.Add64(fraction, p.fraction, 0)
	return position{p.whole + step.whole*uint64(n) + carried + carry, fraction}
}

// A polyphase is a Kaiser-windowed sinc, cut off at half the lower rate and
// sampled at evenly spaced offsets from an input sample. It never changes.
type polyphase struct {
	from, to     float64
	step         position // between outputs
	phases, taps int
	after        int       // taps that follow an output's anchor, the last input at or before it
	table        []float32 // a row of taps for each phase
}

func newPolyphase(from, to float64, zeroCrossings int) *polyphase {
	ratio := from / to
	stretch := max(ratio, 1)
	reach := float64(zeroCrossings) * stretch
	whole, fraction := math.Modf(ratio)
	p := &polyphase{
		from: from, to: to,
		step:   position{uint64(whole), uint64(math.Ldexp(fraction, 63)) << 1},
		phases: phaseCount(ratio),
		after:  int(math.Ceil(reach)),
	}
	p.taps = (2*p.after + lanes - 1) &^ (lanes - 1)
	p.table = aligned(p.phases * p.taps)
	for phase := range p.phases {
		row, sum := p.table[phase*p.taps:][:p.taps], 0.0
		for j := range row {
			t := float64(j-p.before()) - float64(phase)/float64(p.phases)
			if edge := t / reach; math.Abs(edge) < 1 {
				row[j] = float32(sinc(t/stretch) * besselI0(kaiserBeta*math.Sqrt(1-edge*edge)))
				sum += float64(row[j])
			}
		}
		// Unit gain in every row keeps an electrode offset from turning into a tone.
		for j, v := range row {
			row[j] = float32(float64(v) / sum)
		}
	}
	return p
}

func (p *polyphase) before() int { return p.taps - p.after - 1 }

// phaseCount returns the denominator of ratio if it is small, which makes every
// offset exact, and otherwise enough phases to round to.
func phaseCount(ratio float64) int {
	enough := int(math.Ceil(mostPhases / max(ratio, 1)))
	for n := 1; n <= 2*enough; n++ {
		if span := ratio * float64(n); math.Abs(span-math.Round(span)) < 1e-12*span {
			return n
		}
	}
	return enough
}

// aligned allocates n values that start on a cache line.
func aligned(n int) []float32 {
	const line, size = 64, 4
	x := make([]float32, n+line/size)
	return x[-uintptr(unsafe.Pointer(&x[0]))%line/size:][:n]
}

func besselI0(x float64) float64 {
	sum := 1.0
	for k, term := 1.0, 1.0; term > 1e-12; k++ {
		term *= x * x / (4 * k * k)
		sum += term
	}
	return sum
}

// count returns how many outputs, from one at the given fraction of sample 0, are anchored before sample end.
func (p *polyphase) count(fraction uint64, end int) int {
	if end <= 0 {
		return 0
	}
	n := max(int(float64(end-1)*p.to/p.from)-1, 0)
	for at := (position{0, fraction}).advance(p.step, n); at.whole < uint64(end); n++ {
		at = at.advance(p.step, 1)
	}
	return n
}

// apply fills dst with outputs, the first of them from the window that starts x.
func (p *polyphase) apply(dst, x []float32, fraction uint64) {
	if hasAVX2 {
		polyphaseAVX2(dst, x, p.table, uint64(4*p.taps), uint64(p.phases), fraction, p.step.whole, p.step.fraction)
		return
	}
	at := position{0, fraction}
	for i := range dst {
		phase := int((at.fraction >> 32 * uint64(p.phases)) >> 32)
		dst[i] = Dot(p.table[phase*p.taps:][:p.taps], x[at.whole:])
		at = at.advance(p.step, 1)
	}
}
