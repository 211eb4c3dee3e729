package vf

import (
	"slices"
	"testing"

	"github.com/ecgflow/ecgflow/internal/detect/features"
	"github.com/ecgflow/ecgflow/internal/testutil/featuretest"
)

func TestFeaturesAreThoseOfVersion1(t *testing.T) {
	leads, _ := featuretest.Recording(t)
	stream, err := NewFraming(RateHz, WindowSteps).NewStream(featuretest.RateHz, len(leads))
	if err != nil {
		t.Fatal(err)
	}
	var golden featuretest.Golden
	golden.Names = append(featuretest.Names[[WindowSamples]float32](t), featuretest.Names[Periodicity](t)...)
	var in Input
	step := 0
	stream.Write(leads, func(end float64, windows []Window) {
		// These windows end in sinus rhythm, bigeminy, noise, just after the gap, VT, AF and VF.
		if step++; slices.Contains([]int{3, 39, 46, 51, 67, 90, 109, 112}, step) {
			in.Set(windows[step%2].Samples)
			golden.Add(slices.Concat(in.Wave[:], features.Vector(&in.Periodicity)), "lead %d, %.3f s", step%2+1, end)
		}
	})
	golden.Check(t, "testdata/features-v1.txt")
}
