package fwaves

import (
	"iter"
	"math"
	"slices"
	"sync"

	"github.com/ecgflow/ecgflow/internal/dsp"
)

const (
	// WindowSeconds is the shortest stretch that can be measured.
	WindowSeconds = 4

	window      = WindowSeconds * Hz
	binsPerHz   = 16
	lowestBin   = 3 * binsPerHz
	highestBin  = 12 * binsPerHz
	binsPerBand = 4
	peakBins    = binsPerHz / 2 // on each side of the dominant frequency
)

var spectra = sync.Pool{New: func() any { return dsp.NewSpectrum(window, binsPerHz*Hz) }}

// A Tally sums up f-waves over half-overlapping windows (Welch's method). Its zero value is empty.
type Tally struct {
	power     [highestBin + binsPerBand]float64 // mV², by bin
	amplitude float64                           // mV, times weight
	weight    float64                           // windows
}

// Measure tallies the windows of x that have no gap and are not flat.
func Measure(x []float32) *Tally {
	const flatMillivolts = 1e-4
	t, spectrum := &Tally{}, spectra.Get().(*dsp.Spectrum)
	defer spectra.Put(spectrum)
	var deviations []float64
	for ; len(x) >= window; x = x[window/2:] {
		if deviation := math.Sqrt(float64(dsp.SumSquares(x[:window])) / window); deviation > flatMillivolts {
			deviations = append(deviations, deviation)
			for bin, power := range spectrum.Power(x[:window])[:len(t.power)] {
				t.power[bin] += power
			}
		}
	}
	if t.weight = float64(len(deviations)); !t.Empty() {
		t.amplitude = 4 * dsp.Median(deviations) * t.weight
	}
	return t
}

// Add joins another tally to t.
func (t *Tally) Add(other *Tally) {
	for bin, power := range other.power {
		t.power[bin] += power
	}
	t.amplitude += other.amplitude
	t.weight += other.weight
}

// Empty reports whether nothing could be measured. The figures are then undefined.
func (t *Tally) Empty() bool { return t.weight == 0 }

// Amplitude returns four standard deviations, in millivolts, of the median window. Of joined
// tallies it is the mean of theirs.
func (t *Tally) Amplitude() float64 { return t.amplitude / t.weight }

func (t *Tally) peak() int {
	band := t.power[lowestBin : highestBin+1]
	return lowestBin + slices.Index(band, slices.Max(band))
}

// Frequency returns the place of the spectrum's peak between 3 and 12 Hz.
func (t *Tally) Frequency() float64 { return float64(t.peak()) / binsPerHz }

// Concentration returns the share of the power that lies within half a hertz of the peak.
func (t *Tally) Concentration() float64 {
	return t.sum(t.peak()-peakBins, t.peak()+peakBins+1) / t.sum(0, len(t.power))
}

func (t *Tally) sum(first, end int) (power float64) {
	for _, p := range t.power[first:min(end, len(t.power))] {
		power += p
	}
	return power
}

// Bands yields the middle of each quarter of a hertz from 3 to 12 Hz, and its mean power in mV².
func (t *Tally) Bands() iter.Seq2[float64, float64] {
	return func(yield func(hertz, power float64) bool) {
		for bin := lowestBin; bin <= highestBin; bin += binsPerBand {
			if !yield(float64(bin)/binsPerHz, t.sum(bin-binsPerBand/2, bin+binsPerBand/2)/t.weight) {
				return
			}
		}
	}
}
