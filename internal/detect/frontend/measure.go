package frontend

import (
	"math"

	"github.com/ecgflow/ecgflow/internal/dsp"
)

// Tiny keeps a ratio or a logarithm finite on a flat signal.
const Tiny = 1e-12

// Log2 is within 0.008 of the logarithm of a positive v, at a tenth of the library's cost.
func Log2(v float32) float32 {
	bits := math.Float32bits(v + Tiny)
	fraction := float32(bits&(1<<23-1)) / (1 << 23)
	return float32(int32(bits>>23)-127) + fraction + 0.3466*fraction*(1-fraction)
}

// Sqrt is the square root in single precision.
func Sqrt(v float32) float32 { return float32(math.Sqrt(float64(v))) }

// Clamp limits v to ±limit.
func Clamp(v, limit float32) float32 {
	if v > limit {
		return limit
	}
	if v < -limit {
		return -limit
	}
	return v
}

// Cosine is the similarity of two waves, given their dot product and energies.
func Cosine(dot, energyA, energyB float32) float32 {
	return dot / (Sqrt(energyA)*Sqrt(energyB) + Tiny)
}

// Likeness spreads out the cosines near 1, where the evidence lies. It runs from -1.5 to 2.3.
func Likeness(cosine float32) float32 { return -Log2(1.01-min(cosine, 1))/2 - 1 }

// Align slides shape along x, and returns the offset and value of the largest
// dot product. It tries len(scratch) offsets.
func Align(scratch, x, shape []float32) (offset int, dot float32) {
	dsp.Correlate(scratch, x, shape)
	_, dot = dsp.MinMax(scratch)
	for i, v := range scratch {
		if v == dot {
			return i, dot
		}
	}
	return 0, 0
}

// Vertex returns where, within half a sample of the middle one, the parabola through three samples turns.
func Vertex(before, middle, after float32) float32 {
	curvature := before - 2*middle + after
	if curvature == 0 {
		return 0
	}
	return Clamp((before-after)/(2*curvature), 0.5)
}

// Hann returns a window of n taps, none of them zero, that sum to 1.
func Hann(n int) []float32 {
	taps := make([]float32, n)
	for i := range taps {
		taps[i] = float32(1-math.Cos(2*math.Pi*float64(i+1)/float64(n+1))) / float32(n+1)
	}
	return taps
}

// Gaps remembers which samples of the last eight seconds were missing.
type Gaps struct {
	hops [16]uint64
	end  int
	last int // the end of the last hop with a gap
}

// Add takes the mask of the next hop.
func (g *Gaps) Add(missing uint64) {
	g.hops[g.end/Hop%len(g.hops)] = missing
	g.end += Hop
	if missing != 0 {
		g.last = g.end
	}
}

// Any reports whether a remembered sample in [from, to) was missing.
func (g *Gaps) Any(from, to int) bool {
	for i := max(from, 0, g.end-Hop*len(g.hops)); i < min(to, g.last); i++ {
		if g.hops[i/Hop%len(g.hops)]>>(i%Hop)&1 != 0 {
			return true
		}
	}
	return false
}
