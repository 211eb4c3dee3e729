package compare

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/ecgflow/ecgflow/internal/dsp"
)

const (
	spectrumSeconds       = 6.0 // puts the band's lower edge four bins from zero
	bandLowHz, bandHighHz = 0.67, 40.0
)

// A Spectrum sums up a recording's power as far as half the lower of the two rates.
type Spectrum struct {
	// The frequencies below which 20, 50 and 80 % of the power lie.
	F20 float64 `json:"f20_hz"`
	F50 float64 `json:"f50_hz"`
	F80 float64 `json:"f80_hz"`
	// SNR is the power from 0.67 to 40 Hz over that outside.
	SNR float64 `json:"snr_db"`

	binHz               float64
	density, cumulative []float64 // mV²/Hz, and a share
}

func spectrum(x []float32, rate, highestHz float64) *Spectrum {
	n := max(int(math.Round(spectrumSeconds*rate)), 2)
	if n > len(x) {
		return nil
	}
	size := 1 << int(math.Ceil(math.Log2(float64(n))))
	s := &Spectrum{binHz: rate / float64(size)}
	s.density = make([]float64, int(highestHz/s.binHz)+1)
	periodogram, windows := dsp.NewSpectrum(n, size), 0.0
	for ; len(x) >= n; x = x[n/2:] {
		if lo, hi := dsp.MinMax(x[:n]); dsp.FirstGap(x[:n]) == n && lo < hi {
			floats.Add(s.density, periodogram.Power(x)[:len(s.density)])
			windows++
		}
	}
	total := floats.Sum(s.density)
	if total == 0 {
		return nil
	}
	s.cumulative = floats.CumSum(make([]float64, len(s.density)), s.density)
	floats.Scale(1/total, s.cumulative)
	floats.Scale(1/(windows*s.binHz), s.density)
	s.F20, s.F50, s.F80 = s.percentile(0.2), s.percentile(0.5), s.percentile(0.8)
	const least = 1e-12 // keeps the ratio finite
	inside := s.shareBelow(bandHighHz) - s.shareBelow(bandLowHz)
	s.SNR = 10 * math.Log10(max(inside, least)/max(1-inside, least))
	return s
}

// shareBelow spreads each bin's power evenly over its width, so that recordings with different bins compare.
func (s *Spectrum) shareBelow(hz float64) float64 {
	whole, part := math.Modf(hz/s.binHz + 0.5)
	k, below := int(whole), 0.0
	if k >= len(s.cumulative) {
		return 1
	}
	if k > 0 {
		below = s.cumulative[k-1]
	}
	return below + part*(s.cumulative[k]-below)
}

func (s *Spectrum) percentile(share float64) float64 {
	k, below := 0, 0.0
	for ; s.cumulative[k] < share; k++ {
		below = s.cumulative[k]
	}
	return max(float64(k)-0.5+(share-below)/(s.cumulative[k]-below), 0) * s.binHz
}
