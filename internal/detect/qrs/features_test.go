package qrs

import (
	"math"
	"slices"
	"testing"

	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/internal/testutil/featuretest"
)

func TestFeaturesAreThoseOfVersion1(t *testing.T) {
	leads, truth := featuretest.Recording(t)
	third := make([]float32, len(leads[0])) // makes the detector choose among leads
	for i := range third {
		third[i] = leads[0][i]/2 + leads[1][i]
	}
	clipped := slices.Clone(leads[0][:3*featuretest.RateHz]) // has a short gap just after its second beat
	dsp.Fill(clipped[int((truth[1].T+0.07)*featuretest.RateHz):][:5], dsp.NaN())
	var golden featuretest.Golden
	golden.Names = featuretest.Names[input](t)
	for _, c := range []struct {
		columns [][]float32
		every   int // candidates
	}{{leads, 7}, {leads[:1], 41}, {append(leads, third), 43}, {[][]float32{clipped}, 1}} {
		// Earlier scores are features too. They come from the truth, so that the shipped weights may change.
		var odds float32
		design, seen := NewDesign(func([]float32) float32 { return odds }, LeastMillivolts), 0
		design.Observe = func(seconds float64, vector []float32) {
			if odds = -5; math.Abs(featuretest.Nearest(truth, seconds).T-seconds) < 0.08 {
				odds = float32(3 + seen%4)
			}
			// The gap is bridged by a flat line, so any likeness to it is rounding error, which differs between processors.
			seesGap, afterGap := seconds > 36.8 && seconds < 38.95, seconds >= 38.95 && seconds < 39.3
			if seen%c.every == 0 && !seesGap || afterGap {
				golden.Add(vector, "leads %d, %.3f s", len(c.columns), seconds)
			}
			seen++
		}
		detector, err := design.NewDetector(featuretest.RateHz, len(c.columns), func(Beat) {})
		if err != nil {
			t.Fatal(err)
		}
		detector.Write(c.columns)
		detector.Flush()
	}
	golden.Check(t, "testdata/features-v1.txt")
}
