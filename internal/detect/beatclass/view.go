package beatclass

import (
	"math"

	"github.com/ecgflow/ecgflow/internal/detect/frontend"
	"github.com/ecgflow/ecgflow/internal/dsp"
)

// The parts of a beat, in samples.
const (
	waveLength, peakAt = 80, 36 // from 300 ms before the R peak to 367 ms after
	pAt, pLength       = 5, 24
	qrsAt, qrsLength   = 24, 32
	tAt, tLength       = 56, 24
	shifts             = 16 // offsets at which a beat is tried on a cluster
	margin             = shifts/2 + 3

	flatEnergy = 1e-5 // of a QRS complex, in mV²
)

// A view is a beat in one lead, whole and in parts, each with its linear trend removed.
type view struct {
	samples [waveLength + pLength + qrsLength + tLength]float32
	energy  float32 // of the QRS complex
}

func (v *view) wave() []float32 { return v.samples[:waveLength] }
func (v *view) p() []float32    { return v.samples[waveLength:][:pLength] }
func (v *view) qrs() []float32  { return v.samples[waveLength+pLength:][:qrsLength] }
func (v *view) t() []float32    { return v.samples[waveLength+pLength+qrsLength:] }
func (v *view) usable() bool    { return v.energy > flatEnergy }

// read takes the beat whose peak lies at a fractional index of x, by cubic interpolation.
func (v *view) read(x []float32, position float64) {
	whole := math.Floor(position)
	f := float32(position - whole)
	taps := [...]float32{
		f * (f*(2-f) - 1) / 2, (f*f*(3*f-5) + 2) / 2, f * (f*(4-3*f) + 1) / 2, f * f * (f - 1) / 2,
	}
	wave := v.wave()
	dsp.Correlate(wave, x[int(whole)-peakAt-1:], taps[:])
	detrend(wave, wave)
	detrend(v.p(), wave[pAt:][:pLength])
	detrend(v.qrs(), wave[qrsAt:][:qrsLength])
	detrend(v.t(), wave[tAt:][:tLength])
	v.energy = dsp.SumSquares(v.qrs())
}

// blend moves a running mean towards a beat, whose size counts up to three times the mean's.
func (v *view) blend(beat *view, rate float32) {
	gain := float32(1)
	if !v.usable() {
		rate = 1
	} else if beat.energy > 9*v.energy {
		gain = 3 * frontend.Sqrt(v.energy/beat.energy)
	}
	dsp.Scale(v.samples[:], v.samples[:], 1-rate, 0)
	dsp.Axpy(v.samples[:], rate*gain, beat.samples[:])
	v.energy = dsp.SumSquares(v.qrs())
}

// width is log2 of the QRS complex's mean period, about 0 for a narrow one and 1 for a wide one.
func (v *view) width() float32 {
	var slope [qrsLength - 8]float32
	dsp.Correlate(slope[:], v.qrs()[2:], []float32{-1, 1})
	return (frontend.Log2(v.energy)-frontend.Log2(dsp.SumSquares(slope[:])))/2 - 0.5
}

// ramp counts in whole steps through zero, so that any even part of it is centred.
var ramp = func() (r [waveLength]float32) {
	for i := range r {
		r[i] = float32(i) - (waveLength-1)/2.0
	}
	return r
}()

// detrend removes the least-squares line from an even number of samples.
func detrend(dst, x []float32) {
	n := len(x)
	line := ramp[(waveLength-n)/2:][:n]
	dsp.Scale(dst, x, 1, -dsp.Mean(x))
	dsp.Axpy(dst, -dsp.Dot(line, dst)*12/float32(n*(n*n-1)), line)
}

// A comparison holds the products of a wave and its reference.
type comparison struct{ dot, own, reference float32 }

func compare(wave, reference []float32) (c comparison) {
	c.dot, c.own, c.reference = dsp.Products(wave, reference)
	return c
}

func (c comparison) cosine() float32 { return frontend.Cosine(c.dot, c.own, c.reference) }

func (c comparison) likeness() float32 { return frontend.Likeness(c.cosine()) }

// size is log2 of the ratio of amplitudes.
func (c comparison) size() float32 {
	return frontend.Clamp((frontend.Log2(c.own)-frontend.Log2(c.reference))/2, 3)
}

// residual is log2 of the energy of the difference.
func (c comparison) residual() float32 {
	return frontend.Log2(max(c.own+c.reference-2*c.dot, c.reference/4096))
}

// The parts of a beat, as indices of lead.residuals.
const (
	pPart = iota
	qrsPart
	tPart
)

// A lead holds what is usual for the normal beats of one signal.
type lead struct {
	// sinusP is the P wave of beats that come late, which are seldom ectopic
	// even where most beats are.
	sinusP        [pLength]float32
	earlyP        [pLength]float32 // that of all other beats
	residuals     [3]float32       // of P, QRS and T, over the energy of the QRS
	pCosine       float32          // low in AF
	clusterCosine float32          // the mean likeness of all beats to their clusters
	beats         float32
	late, early   float32 // beats in sinusP and earlyP
}

func (l *lead) residualsOf(v, normal *view) [3]float32 {
	level := frontend.Log2(normal.energy)
	return [...]float32{
		pPart:   compare(v.p(), l.sinusP[:]).residual() - level,
		qrsPart: compare(v.qrs(), normal.qrs()).residual() - level,
		tPart:   compare(v.t(), normal.t()).residual() - level,
	}
}

func (l *lead) learn(v, normal *view, afterLongRR bool) {
	l.beats = min(l.beats+1, 16)
	for i, residual := range l.residualsOf(v, normal) {
		step := residual - l.residuals[i]
		if l.beats > 4 {
			step = frontend.Clamp(step, 1.5)
		}
		l.residuals[i] += step / max(l.beats-1, 1) // the first beat is its own template
	}
	p := compare(v.p(), l.sinusP[:])
	l.pCosine += (p.cosine() - l.pCosine) / l.beats
	mean, count := l.earlyP[:], &l.early
	if afterLongRR || l.late == 0 {
		mean, count = l.sinusP[:], &l.late
	}
	*count = min(*count+1, 10)
	gain := min(1, 2*frontend.Sqrt((p.reference+normal.energy/400)/(p.own+frontend.Tiny)))
	dsp.Scale(mean, mean, 1 - 1 / *count, 0)
	dsp.Axpy(mean, gain / *count, v.p())
}
