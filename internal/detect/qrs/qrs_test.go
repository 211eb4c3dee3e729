package qrs

import (
	"math"
	"slices"
	"testing"

	"github.com/ecgflow/ecgflow/internal/testutil/featuretest"
	weights "github.com/ecgflow/ecgflow/models/beat"
)

func shippedDesign(t *testing.T) *Design {
	scorer, err := LoadScorer(weights.QRS())
	if err != nil {
		t.Fatal(err)
	}
	return NewDesign(scorer, LeastMillivolts)
}

func TestBothDetectorsFindTheSimulatedBeatsAtAnyBlockSize(t *testing.T) {
	leads, truth := featuretest.Recording(t)
	design := shippedDesign(t)
	for name, open := range map[string]func(emit func(Beat)) (Finder, error){
		"learned":      func(emit func(Beat)) (Finder, error) { return design.NewDetector(featuretest.RateHz, 2, emit) },
		"pan_tompkins": func(emit func(Beat)) (Finder, error) { return design.NewPanTompkins(featuretest.RateHz, 2, emit) },
	} {
		find := func(block int) (beats []Beat) {
			finder, err := open(func(b Beat) { beats = append(beats, b) })
			if err != nil {
				t.Fatal(err)
			}
			for from := 0; from < len(leads[0]); from += block {
				to := min(from+block, len(leads[0]))
				finder.Write([][]float32{leads[0][from:to], leads[1][from:to]})
			}
			finder.Flush()
			return beats
		}
		beats := find(len(leads[0]))
		if !slices.Equal(beats, find(37)) {
			t.Errorf("%s: the beats depend on the block size", name)
		}
		// From the first beats to the noise, and all of the AF.
		clean := func(seconds float64) bool { return seconds > 2 && seconds < 31 || seconds > 58 && seconds < 81 }
		for _, want := range truth {
			if clean(want.T) && !slices.ContainsFunc(beats, func(b Beat) bool { return math.Abs(b.T-want.T) < 0.075 }) {
				t.Errorf("%s misses the beat at %.2f s", name, want.T)
			}
		}
		for _, b := range beats {
			if clean(b.T) && math.Abs(featuretest.Nearest(truth, b.T).T-b.T) >= 0.075 {
				t.Errorf("%s has a false beat at %.2f s", name, b.T)
			}
			if b.T > 39 && b.T-b.RR < 38 {
				t.Errorf("%s: the interval before %.2f s spans the gap", name, b.T)
			}
		}
	}
}

func TestComputingFeaturesAllocatesNothing(t *testing.T) {
	leads, _ := featuretest.Recording(t)
	// No score is high enough for a shape to be trusted, so every candidate is described.
	detector, err := NewDesign(func([]float32) float32 { return 1 }, LeastMillivolts).NewDetector(featuretest.RateHz, 2, func(Beat) {})
	if err != nil {
		t.Fatal(err)
	}
	if allocations := testing.AllocsPerRun(2, func() { detector.Write(leads) }); allocations > 0 {
		t.Errorf("%g allocations a recording", allocations)
	}
}
