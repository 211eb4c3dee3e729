package compare

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/ecgflow/ecgflow/internal/dsp"
)

// A median beat is held at 1,000 Hz, so these are both milliseconds and samples.
const (
	beatRate                = 1000
	beatBefore, beatAfter   = 250, 450
	beatSlack               = 80 // each way, for sliding one beat along the other
	mostBeatsInMedian       = 300
	resamplingMarginSeconds = 0.15
)

// A BeatDifference compares the two median beats, aligned, with their median level removed.
type BeatDifference struct {
	Correlation float64 `json:"correlation"`
	Inverted    bool    `json:"inverted"`
	// Gain is the size of the device's beat over the reference's, by least squares.
	Gain float64 `json:"gain"`
	// These describe the difference once each beat is scaled to a peak of 1.
	Mean float64 `json:"mean"`
	SD   float64 `json:"sd"`
	Max  float64 `json:"max"`

	shift                         float64 // seconds to add to the device's times
	device, reference, difference []float64
}

// medianBeat returns nil if no beat is whole.
func medianBeat(r *Recording, beats []Beat) []float64 {
	const length = beatBefore + beatAfter + 2*beatSlack
	resampler, err := (&dsp.Resamplers{To: beatRate, ZeroCrossings: 10}).New(r.Rate)
	if err != nil {
		return nil
	}
	var columns [length][]float32
	for i := 0; i < len(beats); i += len(beats)/mostBeatsInMedian + 1 {
		start := beats[i].T - float64(beatBefore+beatSlack)/beatRate
		from := max(math.Floor((start-resamplingMarginSeconds)*r.Rate), 0) / r.Rate
		x := r.between(from, start+float64(length)/beatRate+resamplingMarginSeconds)
		x = resampler.Flush(resampler.Process(nil, x))
		if first := int(math.Round((start - from) * beatRate)); first >= 0 && first+length <= len(x) && dsp.FirstGap(x) == len(x) {
			x = x[first : first+length]
			level := dsp.Mean(x)
			for k, v := range x {
				columns[k] = append(columns[k], v-level)
			}
		}
	}
	if len(columns[0]) == 0 {
		return nil
	}
	beat := make([]float64, length)
	for k, column := range columns {
		beat[k] = float64(dsp.Median(column))
	}
	return beat
}

func compareBeats(device, reference []float64) *BeatDifference {
	if device == nil || reference == nil {
		return nil
	}
	d := &BeatDifference{reference: reference[beatSlack:][:beatBefore+beatAfter]}
	for start := 0; start <= 2*beatSlack; start++ {
		candidate := device[start:][:len(d.reference)]
		if c := stat.Correlation(candidate, d.reference, nil); math.Abs(c) > d.Correlation {
			d.device, d.Correlation, d.Inverted = candidate, math.Abs(c), c < 0
			d.shift = float64(beatSlack-start) / beatRate
		}
	}
	if d.device == nil { // one of them is flat
		return nil
	}
	if d.Inverted {
		floats.Scale(-1, d.device)
	}
	_, d.Gain = stat.LinearRegression(d.reference, d.device, nil, false)
	for _, beat := range [][]float64{d.device, d.reference} {
		floats.AddConst(-dsp.Median(append([]float64(nil), beat...)), beat)
		floats.Scale(1/floats.Norm(beat, math.Inf(1)), beat)
	}
	d.difference = floats.SubTo(make([]float64, len(d.device)), d.device, d.reference)
	d.Mean, d.SD = stat.MeanStdDev(d.difference, nil)
	d.Max = floats.Norm(d.difference, math.Inf(1))
	return d
}
