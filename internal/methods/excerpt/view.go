package excerpt

import (
	"cmp"
	"math"

	"github.com/ecgflow/ecgflow/internal/dsp"
)

const (
	// RateHz is the rate of the MIT-BIH Arrhythmia Database, for which all views but Stretched are made.
	RateHz = 360
	// SegmentSamples is the length of Ferretti's segments.
	SegmentSamples = 500
	// BeatSamples and PatchSamples are the lengths to which Barberis stretches a beat for her two networks.
	BeatSamples, PatchSamples = 260, 200

	// flatSpread is the spread of a lead, in mV, below which scaling it up would only magnify rounding.
	flatSpread = 1e-4
)

// A View turns one lead around a beat into numbers.
type View struct {
	Size  int
	Reach Reach
	// Fill sets Size values. It returns false if signal or intervals are missing.
	Fill func(dst []float32, f *Follower, column int, beat Beat) bool
}

// Stretched is the beat of Barberis (2023), section 3.3.3: half the shorter neighbouring interval on each side of
// the R peak, stretched to a length and z-scored. It suits any rate. Departure: it spans at most 1 s on each side.
func Stretched(samples int) View {
	const longestRR = 2.0 // s
	fill := func(dst []float32, f *Follower, column int, beat Beat) bool {
		rr := min(cmp.Or(beat.RR, longestRR), cmp.Or(beat.NextRR, longestRR), longestRR)
		half := max(1, int(rr/2*f.rate+1e-6))
		x, whole := f.read(column, beat.T-float64(half)/f.rate, 2*half+1)
		step := float64(len(x)-1) / float64(samples-1)
		for i := range dst {
			at := float64(i) * step
			left := min(int(at), len(x)-2)
			dst[i] = x[left] + float32(at-float64(left))*(x[left+1]-x[left])
		}
		ZScore(dst)
		return whole
	}
	return View{samples, Reach{Before: longestRR / 2, After: longestRR / 2, Beats: longestRR}, fill}
}

// Segment is the input of Ferretti's networks (2022), section 3.2.1. Departure: it is centred on a beat.
func Segment() View {
	return centred(SegmentSamples, func(dst, x []float32) {
		copy(dst, x)
		Span(dst)
	})
}

// SegmentStatistics is [Statistics] of the same samples, in mV.
func SegmentStatistics() View { return centred(StatisticCount, Statistics) }

func centred(size int, describe func(dst, x []float32)) View {
	const half = SegmentSamples / 2.0 / RateHz
	return View{size, Reach{Before: half, After: half}, func(dst []float32, f *Follower, column int, beat Beat) bool {
		x, whole := f.read(column, beat.T-half, SegmentSamples)
		describe(dst, x)
		return whole
	}}
}

// The beat of Banha (2018), in seconds around the R peak.
const (
	cycleBefore, cycleAfter = 0.2, 0.4
	cycleSamples            = (cycleBefore + cycleAfter) * RateHz
)

// Cycle is Banha's beat, in mV.
func Cycle() View {
	return View{cycleSamples, Reach{Before: cycleBefore, After: cycleAfter}, func(dst []float32, f *Follower, column int, beat Beat) bool {
		f.Read(dst, column, beat.T-cycleBefore)
		return dsp.FirstGap(dst) == len(dst)
	}}
}

// Features are those of Banha (2018), section 3.3: the previous, next, mean and local interval in seconds, then the
// maximum, mean, minimum and deviation of D1 to D4 and A4 of the beat's db2 transform, in mV.
// Departures: the mean is that so far, the local mean looks at most 5 s ahead and stands in for an unknown interval.
func Features() View {
	const intervals, levels, perBand, horizon = 4, 4, 4, 5.0
	db2, _ := dsp.WaveletNamed("db2")
	fill := func(dst []float32, f *Follower, column int, beat Beat) bool {
		for i, rr := range [intervals]float64{beat.RR, beat.NextRR, beat.MeanRR, beat.LocalRR} {
			dst[i] = float32(cmp.Or(rr, beat.LocalRR))
		}
		x, whole := f.read(column, beat.T-cycleBefore, cycleSamples)
		for level := range levels {
			f.approximation, f.detail = db2.Step(f.approximation[:0], f.detail[:0], x)
			describeBand(dst[intervals+level*perBand:], f.detail)
			x = append(x[:0], f.approximation...)
		}
		describeBand(dst[intervals+levels*perBand:], x)
		return whole && beat.LocalRR > 0
	}
	return View{intervals + (levels+1)*perBand, Reach{cycleBefore, cycleAfter, horizon}, fill}
}

// describeBand overwrites band.
func describeBand(dst, band []float32) {
	dst[2], dst[0] = dsp.MinMax(band)
	dst[1] = dsp.Mean(band)
	Center(band)
	dst[3] = rootMeanSquare(band)
}

// read returns samples that are valid until the next call, and whether none is missing.
func (f *Follower) read(column int, start float64, count int) ([]float32, bool) {
	f.raw, _ = dsp.Extend(f.raw[:0], count)
	f.Read(f.raw, column, start)
	return f.raw, dsp.FirstGap(f.raw) == count
}

// Center removes the mean.
func Center(x []float32) {
	// Removing the first sample first keeps a large offset from drowning the mean in rounding.
	dsp.Scale(x, x, 1, -x[0])
	dsp.Scale(x, x, 1, -dsp.Mean(x))
}

// ZScore removes the mean and divides by the standard deviation.
func ZScore(x []float32) {
	Center(x)
	divide(x, rootMeanSquare(x))
}

// MinMax maps x to 0..1.
func MinMax(x []float32) {
	low, high := dsp.MinMax(x)
	dsp.Scale(x, x, 1, -low)
	divide(x, high-low)
}

// Span maps x to -1..1.
func Span(x []float32) {
	MinMax(x)
	dsp.Scale(x, x, 2, -1)
}

func divide(x []float32, spread float32) {
	if spread >= flatSpread {
		dsp.Scale(x, x, 1/spread, 0)
	}
}

func rootMeanSquare(x []float32) float32 {
	return float32(math.Sqrt(float64(dsp.SumSquares(x)) / float64(len(x))))
}
