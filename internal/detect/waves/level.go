package waves

import (
	"math"

	"github.com/ecgflow/ecgflow/internal/dsp"
)

const (
	stDelaySeconds = 0.06  // after the J point
	pqLeadSeconds  = 0.016 // before the onset of the complex
	levelSeconds   = 0.02  // are averaged, which cancels 50 Hz hum and most of 60 Hz
)

// ST returns the level 60 ms after the end of the complex, above that of the PQ segment, or NaN.
func (d *Delineator) ST(window []float32, b Bounds) float64 {
	return d.level(window, b[QRSOff]+stDelaySeconds) - d.level(window, b[QRSOn]-pqLeadSeconds)
}

func (d *Delineator) level(window []float32, t float64) float64 {
	if math.IsNaN(t) {
		return t
	}
	n := max(1, count(levelSeconds, d.rate))
	first := int(math.Round(t*d.rate - float64(n-1)/2))
	if first < 0 || first+n > len(window) {
		return math.NaN()
	}
	return float64(dsp.Mean(window[first : first+n]))
}
