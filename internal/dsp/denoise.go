package dsp

import "math"

// Denoising says what a wavelet filter does to each level; level 1 is the finest.
type Denoising struct {
	// Details of levels up to DropFinest are removed.
	DropFinest int
	// If KeepTo is positive, everything coarser than that level's details is removed.
	KeepTo int
	// Details of levels up to ShrinkTo are thresholded: set to zero if smaller
	// than the threshold, and otherwise, if Soft, moved towards zero by it.
	ShrinkTo int
	Soft     bool
	// If Threshold is zero it follows the noise: Donoho and Johnstone's universal
	// threshold (Biometrika 81, 1994), but from the last NoiseWindow samples
	// rather than the whole signal.
	Threshold   float32
	NoiseWindow int
}

// NewWaveletFilter returns the streaming form of decomposing, editing the
// coefficients and rebuilding: PyWavelets' wavedec and waverec in mode "constant".
// Its look-ahead doubles with each level, of which there must be at least one.
func NewWaveletFilter(w *Wavelet, plan Denoising) Filter {
	depth := max(plan.DropFinest, plan.ShrinkTo)
	if plan.KeepTo > 0 {
		depth = plan.KeepTo
	}
	gains := w.noiseGains(min(depth, plan.ShrinkTo))
	var top *waveletLevel
	for level := depth; level > 0; level-- {
		top = &waveletLevel{wavelet: w, plan: plan, level: level, gain: 1, coarser: top}
		if plan.Threshold == 0 && level <= plan.ShrinkTo {
			top.gain = gains[level-1]
		}
	}
	if plan.Threshold == 0 && plan.ShrinkTo > 0 {
		top.noise = NewRecentMedian(max(plan.NoiseWindow/2, 1))
	}
	return top
}

// A waveletLevel filters its input by splitting it, handing the approximation
// to the next level, and joining what comes back with the edited details.
type waveletLevel struct {
	wavelet *Wavelet
	plan    Denoising
	level   int
	gain    float32 // of the threshold
	coarser *waveletLevel
	noise   *RecentMedian // of the size of details, at the first level

	input, limits  []float32 // still to split, and the threshold that came with each
	smooth, detail []float32 // still to join
	owed           int       // inputs without an output yet
	a, b           []float32 // scratch
}

func (l *waveletLevel) LookAhead() int {
	own := len(l.wavelet.low) - 1
	if l.coarser == nil {
		return own
	}
	return own + 2*l.coarser.LookAhead()
}

func (l *waveletLevel) Process(dst, src []float32) []float32 {
	for len(src) > 0 {
		n := min(len(src), chunk)
		dst, src = l.take(dst, src[:n], nil), src[n:]
	}
	return dst
}

func (l *waveletLevel) take(dst, src, limits []float32) []float32 {
	if len(src) == 0 {
		return dst
	}
	if len(l.input) == 0 {
		l.pad(src[0], 0, len(l.wavelet.low)-2)
	}
	l.input, l.limits = append(l.input, src...), append(l.limits, limits...)
	l.limits = Repeat(l.limits, l.plan.Threshold, len(l.input)-len(l.limits))
	l.owed += len(src)
	l.split()
	return l.join(dst)
}

func (l *waveletLevel) Flush(dst []float32) []float32 {
	if len(l.input) == 0 {
		return dst
	}
	last := len(l.input) - 1
	l.pad(l.input[last], l.limits[last], len(l.wavelet.low)-1)
	l.split()
	if l.coarser != nil {
		l.smooth = l.coarser.Flush(l.smooth)
	}
	dst = l.join(dst)
	l.input, l.limits, l.smooth, l.detail = l.input[:0], l.limits[:0], l.smooth[:0], l.detail[:0]
	if l.noise != nil {
		l.noise.Reset()
	}
	return dst
}

func (l *waveletLevel) pad(v, limit float32, n int) {
	l.input, l.limits = Repeat(l.input, v, n), Repeat(l.limits, limit, n)
}

func (l *waveletLevel) split() {
	taps := len(l.wavelet.low)
	n := (len(l.input) - taps + 2) / 2
	if n == 0 {
		return
	}
	// Making every output with SIMD and using half beats making half one by one.
	low, high := l.correlate(2*n-1, l.input, l.wavelet.low, l.input, l.wavelet.high)
	for k := range n {
		limit := l.limits[2*k+taps-1]
		if l.noise != nil {
			const medianPerDeviation = 0.6745
			spread := math.Sqrt(2 * math.Log(float64(max(l.plan.NoiseWindow, 2))))
			limit = l.noise.Add(Abs(high[2*k])) * float32(spread/medianPerDeviation)
		}
		l.detail = append(l.detail, l.edit(high[2*k], limit*l.gain))
		low[k], high[k] = low[2*k], limit
	}
	switch {
	case l.coarser != nil:
		l.smooth = l.coarser.take(l.smooth, low[:n], high[:n])
	case l.plan.KeepTo > 0:
		l.smooth = Repeat(l.smooth, 0, n)
	default:
		l.smooth = append(l.smooth, low[:n]...)
	}
	l.input, l.limits = Drop(l.input, 2*n), Drop(l.limits, 2*n)
}

func (l *waveletLevel) edit(detail, limit float32) float32 {
	shrunk := l.level <= l.plan.ShrinkTo
	switch {
	case l.level <= l.plan.DropFinest, shrunk && Abs(detail) < limit:
		return 0
	case shrunk && l.plan.Soft:
		return detail - float32(math.Copysign(float64(limit), float64(detail)))
	}
	return detail
}

func (l *waveletLevel) join(dst []float32) []float32 {
	n := len(l.smooth) - len(l.wavelet.low)/2 + 1
	if n <= 0 {
		return dst
	}
	dst, fresh := Extend(dst, 2*n)
	for parity := range 2 {
		low, high := l.correlate(n, l.smooth, l.wavelet.recLow[parity], l.detail, l.wavelet.recHigh[parity])
		for k := range n {
			fresh[2*k+parity] = low[k] + high[k]
		}
	}
	l.smooth, l.detail = Drop(l.smooth, n), Drop(l.detail, n)
	made := min(2*n, l.owed) // a stream of odd length ends with one too many
	l.owed -= made
	return dst[:len(dst)-2*n+made]
}

func (l *waveletLevel) correlate(n int, x, xTaps, y, yTaps []float32) (_, _ []float32) {
	l.a, _ = Extend(l.a[:0], n)
	l.b, _ = Extend(l.b[:0], n)
	Correlate(l.a, x, xTaps)
	Correlate(l.b, y, yTaps)
	return l.a, l.b
}
