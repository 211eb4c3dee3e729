package af

import (
	"math"
	"slices"

	"github.com/ecgflow/ecgflow/internal/dsp"
)

// tiny keeps ratios finite on a signal that repeats exactly.
const tiny = 1e-12

// average is the mean of some aligned beats, in which noisy and false ones weigh little.
type average struct {
	mean, deviation shape
	weights         [groupBeats]float32 // they add up to 1
}

func (a *average) of(beats []alignedBeat) {
	weights := a.weights[:len(beats)]
	dsp.Fill(weights, 1)
	a.mix(beats)
	for range 2 {
		var scratch [groupBeats]float32
		for i, b := range beats {
			// The QRS complex counts less, or its size would outweigh the P wave.
			weights[i] = dsp.SumAbsDiff(b.slope[:pEnd], a.mean[:]) + dsp.SumAbsDiff(b.slope[pEnd:], a.mean[pEnd:])/4
		}
		distances := scratch[:copy(scratch[:], weights)]
		slices.Sort(distances)
		for i, distance := range weights {
			excess := max(1, distance/(distances[len(beats)/2]+tiny))
			weights[i] = 1 / (excess * excess * excess)
		}
		a.mix(beats)
	}
	a.deviation = shape{}
	for i, b := range beats {
		for j, v := range b.slope {
			a.deviation[j] += weights[i] * dsp.Abs(v-a.mean[j])
		}
	}
}

func (a *average) mix(beats []alignedBeat) {
	weights := a.weights[:len(beats)]
	dsp.Scale(weights, weights, 1/dsp.Sum(weights), 0)
	a.mean = shape{}
	for i, b := range beats {
		dsp.Axpy(a.mean[:], weights[i], b.slope[:])
	}
}

// describe fills a group's channels, given the size of the QRS complex.
func (a *average) describe(out *groupChannels, qrs float32) {
	const pWaveShare = 0.04
	for i, mean := range a.mean {
		out.mean[i] = 2 * squash(mean, pWaveShare*qrs)
		out.consistency[i] = 2 * squash(mean, 2*a.deviation[i]+qrs/1000)
		out.deviation[i] = 2 * spread(a.deviation[i], pWaveShare*qrs/2)
	}
}

// residualAutocorrelation shows f-waves as a swing at their period, and muscle noise as a quick decay.
func (a *average) residualAutocorrelation(beats []alignedBeat, out []float32) {
	var residual [pEnd + residualLags]float32
	var lags, sum [residualLags + 1]float32
	for i, b := range beats {
		copy(residual[:pEnd], b.slope[:])
		dsp.Axpy(residual[:], -1, a.mean[:pEnd])
		dsp.Correlate(lags[:], residual[:], residual[:pEnd])
		dsp.Axpy(sum[:], a.weights[i]/(lags[0]+tiny), lags[:])
	}
	dsp.Scale(out, sum[1:], 3, 0)
}

// agreement gives the quartiles of the correlation between each beat's P wave and that of the others.
func (a *average) agreement(beats []alignedBeat, out []float32) {
	var scratch [groupBeats]float32
	correlations := scratch[:len(beats)]
	for i, b := range beats {
		own, others := b.slope[pFirst:pEnd], [pEnd - pFirst]float32(a.mean[pFirst:pEnd])
		dsp.Axpy(others[:], -a.weights[i], own)
		norm := math.Sqrt(float64(dsp.SumSquares(own)) * float64(dsp.SumSquares(others[:])))
		correlations[i] = float32(float64(dsp.Dot(own, others[:])) / (norm + tiny*tiny))
	}
	slices.Sort(correlations)
	for q := range quartiles {
		out[q] = 2*correlations[(q+1)*len(beats)/(quartiles+1)] - 1
	}
}
