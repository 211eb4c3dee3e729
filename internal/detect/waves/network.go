package waves

import (
	"math"

	"github.com/ecgflow/ecgflow/internal/detect/modelfile"
	"github.com/ecgflow/ecgflow/internal/dsp"
	weights "github.com/ecgflow/ecgflow/models/waves"
)

const (
	networkHz = 250
	placesHz  = 125
	places    = 192

	leastPLogit = 0
	// A bound is the mean of the probability within nearPlaces of its median, if that is most of it.
	nearPlaces       = 10
	leastProbability = 0.5
	negligibleLogit  = -12 // below the largest

	// On lead II of ludb's training records, the network puts each end of the complex so far inside its label.
	qrsBiasSeconds = 0.0011
)

// featureVersion identifies the resampled windows that the networks take. Package modelfile says how to change that.
const featureVersion = 1

// Network returns the default method: a U-Net that gives each bound a probability over the places
// in the window, and says whether there is a P wave. models/waves/README.md describes it.
func Network() (*Method, error) {
	model, err := modelfile.Network(weights.Bounds(), featureVersion)
	if err != nil {
		return nil, err
	}
	find := func(window, scores []float32) Bounds {
		logits, pWave := scores[:boundCount*places], scores[boundCount*places:]
		b := noBounds()
		if model.Run([][]float32{window}, [][]float32{logits, pWave}) != nil {
			return b
		}
		for i := range b {
			if i > POff || pWave[0] > leastPLogit {
				b[i] = expectedPlace(logits[i*places:][:places]) / placesHz
			}
		}
		b[QRSOn] -= qrsBiasSeconds
		b[QRSOff] += qrsBiasSeconds
		return b
	}
	return &Method{resamplers: dsp.Resamplers{To: networkHz}, find: find, scores: boundCount*places + 1}, nil
}

// expectedPlace returns a place between samples, or NaN if the logits, which it overwrites, are undecided.
func expectedPlace(logits []float32) float64 {
	_, largest := dsp.MinMax(logits)
	odds := logits
	for i, logit := range logits {
		odds[i] = 0
		if logit-largest > negligibleLogit {
			odds[i] = float32(math.Exp(float64(logit - largest)))
		}
	}
	total, median := dsp.Sum(odds), 0
	for below := odds[0]; below < total/2 && median < len(odds)-1; below += odds[median] {
		median++
	}
	var near, moment float32
	for i := max(0, median-nearPlaces); i <= min(len(odds)-1, median+nearPlaces); i++ {
		near += odds[i]
		moment += odds[i] * float32(i)
	}
	if !(near > leastProbability*total) {
		return math.NaN()
	}
	return float64(moment / near)
}
