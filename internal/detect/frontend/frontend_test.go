package frontend

import (
	"math"
	"testing"

	"github.com/ecgflow/ecgflow/internal/testutil/featuretest"
)

// The features of qrs and beatclass are all computed from the smoothed signal.
func TestSmoothingIsThatOfVersion1(t *testing.T) {
	leads, _ := featuretest.Recording(t)
	var golden featuretest.Golden
	var trace *Trace
	trace, err := New(NewResamplers(), featuretest.RateHz, len(leads), Hop, func() {
		if hop := trace.End / Hop; hop%40 == 1 || trace.Missing() != 0 {
			lead := &trace.Leads[hop%2]
			golden.Add(lead.Smooth[trace.End-trace.Origin-Lag-Hop:][:Hop], "hop %d, missing %x", hop, lead.Missing)
		}
	})
	if err != nil {
		t.Fatal(err)
	}
	trace.Write(leads)
	golden.Check(t, "testdata/smooth-v1.txt")
}

func TestLog2IsWithinItsStatedError(t *testing.T) {
	for v := float32(1e-6); v < 1e6; v *= 1.01 {
		if got, want := float64(Log2(v)), math.Log2(float64(v)); math.Abs(got-want) > 0.008 {
			t.Fatalf("Log2(%g) is %g, want %g", v, got, want)
		}
	}
}

func TestGapsAreRememberedForEightSeconds(t *testing.T) {
	var gaps Gaps
	gaps.Add(1 << 10)
	for range 8*RateHz/Hop - 1 {
		gaps.Add(0)
	}
	if !gaps.Any(10, 11) || gaps.Any(0, 10) || gaps.Any(11, 8*RateHz) {
		t.Error("sample 10, and no other, should be missing")
	}
}
