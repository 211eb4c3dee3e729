// Package morphology tells what the waves on one lead are from their shape and
// setting alone, as a clinician does who has never seen the patient: a QRS
// complex, and whether it is ventricular or paced; a P wave; a pacing spike; or
// a line without ventricular activity.
//
// The other detectors compare a beat with the patient's usual one, which misleads
// them when the usual one is VT, or when only P waves or spikes are left.
package morphology

import (
	"math"

	"github.com/ecgflow/ecgflow/internal/detect/frontend"
	"github.com/ecgflow/ecgflow/internal/dsp"
)

const (
	// WindowSamples, at frontend.RateHz, hold a beat with its neighbours.
	WindowSamples = 384
	// WindowSeconds is the length of a window.
	WindowSeconds = float64(WindowSamples) / frontend.RateHz
)

// The channels of the network's input.
const (
	waveChannel      = iota // without hum and baseline
	slopeChannel            // in which a small complex still shows on a large swing
	sharpnessChannel        // curvature at the recorder's own rate, which tells a spike from an R wave; -1 in a gap
	sizeChannel             // constant: the patient's usual beat beside this window, or 0 if it is not known
	// Channels is their number.
	Channels
)

// An Input is one window as the network takes it. It is free of gain and polarity.
type Input struct {
	Values [Channels * WindowSamples]float32

	resamplers *dsp.Resamplers
	resampler  *dsp.Resampler
	rateHz     float64
	bridged    []float32
	resampled  []float32
	sums       [WindowSamples + 1]float32
}

// NewInput returns an input that takes its resamplers from those of frontend.NewResamplers.
func NewInput(resamplers *dsp.Resamplers) *Input { return &Input{resamplers: resamplers} }

func (in *Input) channel(c int) []float32 { return in.Values[c*WindowSamples:][:WindowSamples] }

// Length returns the number of samples in a window at the recorder's rate.
func Length(rateHz float64) int { return int(math.Ceil(WindowSeconds * rateHz)) }

// Set takes Length samples, with NaN in gaps, and the height from trough to peak
// of the patient's usual beat, or 0. It reports false if the lead is missing or constant.
func (in *Input) Set(x []float32, rateHz float64, usualHeight float32) bool {
	if rateHz != in.rateHz {
		resampler, err := in.resamplers.New(rateHz)
		if err != nil {
			return false
		}
		in.resampler, in.rateHz = resampler, rateHz
	}
	var bridge dsp.Bridge
	in.bridged, _ = dsp.Extend(in.bridged[:0], len(x))
	missing := bridge.Fill(in.bridged, x)
	if low, high := dsp.MinMax(in.bridged); low == high {
		return false
	}
	in.resampled = dsp.Repeat(in.resampled[:0], in.bridged[0], frontend.Lag)
	in.resampled = in.resampler.Flush(in.resampler.Process(in.resampled, in.bridged))
	in.resampled = dsp.Repeat(in.resampled, in.resampled[len(in.resampled)-1], 2*frontend.Lag)
	wave, slope := in.channel(waveChannel), in.channel(slopeChannel)
	frontend.Smooth(wave, in.resampled)

	// The mean slope is hardly moved by baseline wander or by one tall spike.
	scale := dsp.SumAbsDiff(wave[2:], wave) / WindowSamples * float32(len(x)) / float32(len(x)-missing)
	if !(scale > frontend.Tiny && scale < 1/frontend.Tiny) {
		return false
	}
	slope[0], slope[WindowSamples-1] = 0, 0
	for i := 1; i < WindowSamples-1; i++ {
		slope[i] = wave[i+1] - wave[i-1]
	}
	in.removeBaseline(wave)
	var skew float32
	for i := range wave {
		wave[i], slope[i] = compress(wave[i]/(5*scale)), compress(slope[i]/(2.5*scale))
		skew += wave[i] * wave[i] * wave[i]
	}
	if skew < 0 {
		dsp.Scale(wave, wave, -1, 0)
		dsp.Scale(slope, slope, -1, 0)
	}
	in.setSharpness(x, missing > 0, scale)
	size := float32(0)
	if usualHeight > 0 {
		size = 1.5 + frontend.Clamp(frontend.Log2(usualHeight/(16*scale))/4, 1.2)
	}
	dsp.Fill(in.channel(sizeChannel), size)
	return true
}

// compress keeps an artefact from swamping the waves beside it.
func compress(v float32) float32 {
	const limit = 6
	return v / (1 + dsp.Abs(v)/limit)
}

// removeBaseline subtracts the mean of the second around each sample.
func (in *Input) removeBaseline(wave []float32) {
	const reach = frontend.RateHz / 2
	for i, v := range wave {
		in.sums[i+1] = in.sums[i] + v
	}
	for i := range wave {
		from, to := max(i-reach, 0), min(i+reach+1, WindowSamples)
		wave[i] -= (in.sums[to] - in.sums[from]) / float32(to-from)
	}
}

func (in *Input) setSharpness(raw []float32, hasGap bool, scale float32) {
	const stepSeconds = 0.004 // longer than a pacing pulse, and shorter than any R wave
	x, out := in.bridged, in.channel(sharpnessChannel)
	step := max(1, int(math.Round(stepSeconds*in.rateHz)))
	gain := float32(math.Pow(min(1, stepSeconds*in.rateHz/float64(step)), 2)) / (2.5 * scale)
	perSample := in.rateHz / frontend.RateHz
	for i, from := 0, 0; i < WindowSamples; i++ {
		to := min(int((float64(i)+0.5)*perSample)+1, len(x))
		var sharpest float32
		for n := max(from, step); n < min(to, len(x)-step); n++ {
			if curvature := dsp.Abs(x[n-step] - 2*x[n] + x[n+step]); curvature > sharpest {
				sharpest = curvature
			}
		}
		if out[i] = compress(gain * sharpest); hasGap && dsp.IsGap(raw[to-1]) {
			out[i] = -1
		}
		from = to
	}
}
