package beatclass

import (
	"slices"
	"testing"

	"github.com/ecgflow/ecgflow/internal/detect/qrs"
	"github.com/ecgflow/ecgflow/internal/testutil/featuretest"
)

// play gives a classifier the samples and the true beats, a second at a time.
func play(c *Classifier, leads [][]float32, beats []featuretest.Beat, origin float64) {
	var block [MostLeads][]float32
	for second := 0; (second+1)*featuretest.RateHz <= len(leads[0]); second++ {
		for i := range leads {
			block[i] = leads[i][second*featuretest.RateHz:][:featuretest.RateHz]
		}
		c.Write(block[:len(leads)])
		for ; len(beats) > 0 && beats[0].T < float64(second); beats = beats[1:] {
			c.Add(qrs.Beat{T: origin + beats[0].T, RR: beats[0].RR})
		}
		c.Advance(origin + float64(second))
	}
}

func newClassifier(t *testing.T, judge Judge, leads int, emit func(qrs.Beat, byte)) *Classifier {
	c, err := NewDesign(judge).New(featuretest.RateHz, leads, 3, emit)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestFeaturesAreThoseOfVersion1(t *testing.T) {
	leads, truth := featuretest.Recording(t)
	var golden featuretest.Golden
	golden.Names = featuretest.Names[input](t)
	for _, c := range []struct{ leads, every int }{{2, 6}, {1, 37}} {
		seen := 0
		judge := func(seconds float64, vectors []float32) byte {
			beat := featuretest.Nearest(truth, seconds)
			if beforePause := seconds > 53.6 && seconds < 55; seen%c.every == 0 || beat.RR == 0 || beforePause {
				rows := slices.Collect(slices.Chunk(vectors, FeatureCount))
				lead := seen / c.every % len(rows)
				golden.Add(rows[lead], "lead %d of %d, %.3f s", lead+1, len(rows), seconds)
			}
			seen++
			return beat.Label
		}
		classifier := newClassifier(t, judge, c.leads, func(qrs.Beat, byte) {})
		play(classifier, leads[:c.leads], truth, 0)
		classifier.Flush()
	}
	golden.Check(t, "testdata/features-v1.txt")
}

func TestComputingFeaturesAllocatesNothing(t *testing.T) {
	leads, truth := featuretest.Recording(t)
	c, origin := newClassifier(t, func(float64, []float32) byte { return 'N' }, 2, func(qrs.Beat, byte) {}), 0.0
	if allocations := testing.AllocsPerRun(2, func() {
		play(c, leads, truth, origin)
		origin += float64(len(leads[0])) / featuretest.RateHz
	}); allocations > 0 {
		t.Errorf("%g allocations a recording", allocations)
	}
}
