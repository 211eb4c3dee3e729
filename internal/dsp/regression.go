package dsp

import "math"

// NewLocalRegression returns the trend of a stream: the middle of a line fitted
// to 2*half+1 samples, refitted with bisquare weights so that waves count as
// outliers (Cleveland, JASA 74, 1979).
//
// Departures: there is no weight for distance; the fit takes about a hundred
// local means rather than every sample; and it is made only at knots a
// fifteenth of the window apart, which straight lines join.
func NewLocalRegression(half int) Filter {
	const pointsPerSide, knotsPerWindow = 48, 15
	stride, hop := max(half/pointsPerSide, 1), max(2*half/knotsPerWindow, 1)
	side := half / stride
	fit := lineFit{points: make([]float64, 2*side+1), errors: make([]float64, 2*side+1)}
	var left, right float32
	sinceKnot := 0
	trend := &sliding{before: side * stride, after: side*stride + hop, kernel: func(dst, x []float32, first bool) {
		if first {
			right, sinceKnot = fit.middle(x, stride), 0
		}
		for i := range dst {
			if sinceKnot == 0 {
				left, right = right, fit.middle(x[i+hop:], stride)
			}
			dst[i] = left + (right-left)*float32(sinceKnot)/float32(hop)
			sinceKnot = (sinceKnot + 1) % hop
		}
	}}
	return Chain(NewFIR(AverageTaps(float64(stride))), trend)
}

type lineFit struct{ points, errors []float64 }

// middle fits every stride-th value of x and returns the line's value at the middle one.
func (f *lineFit) middle(x []float32, stride int) float32 {
	const refits, outlierMedians = 3, 6
	for i := range f.points {
		f.points[i] = float64(x[i*stride])
	}
	centre := len(f.points) / 2
	level, slope, cutoff := 0.0, 0.0, math.Inf(1)
	residual := func(i int) float64 { return f.points[i] - level - slope*float64(i-centre) }
	for fits := 0; ; fits++ {
		var sw, st, stt, sy, sty float64
		inverse := 1 / cutoff
		for i, y := range f.points {
			u, t := residual(i)*inverse, float64(i-centre)
			if w := 1 - u*u; w > 0 {
				w *= w
				sw, st, stt, sy, sty = sw+w, st+w*t, stt+w*t*t, sy+w*y, sty+w*t*y
			}
		}
		if determinant := sw*stt - st*st; determinant > 0 {
			slope = (sw*sty - st*sy) / determinant
		}
		level = (sy - slope*st) / sw
		if fits == refits {
			return float32(level)
		}
		for i := range f.errors {
			f.errors[i] = math.Abs(residual(i))
		}
		const leastCutoff = 1e-12 // a perfect fit must not divide by zero
		cutoff = max(outlierMedians*Median(f.errors), leastCutoff)
	}
}
