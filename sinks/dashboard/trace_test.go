package dashboard

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

func traceOf(rate float64, start int64, samples []float32, blockSize int) *trace {
	t := newTrace(&ecg.Format{Kind: ecg.Signal, Rate: rate, Leads: []string{"II"}, Unit: "mV"}, 1)
	for column := range slices.Chunk(samples, blockSize) {
		t.add(&ecg.Block{Start: start, Columns: [][]float32{column}})
		start += int64(len(column))
	}
	return t
}

func held(t *trace) (first int64, all points) {
	e := t.excerpt(t.leads, 0)
	return e.First, e.Leads[0].Microvolts
}

func TestTraceDoesNotDependOnBlockSize(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, rate := range []float64{25, 130, 250, 360, 1000} {
		samples := make([]float32, int(30*rate))
		for i := range samples {
			samples[i] = float32(random.NormFloat64())
		}
		whole := traceOf(rate, 1001, samples, len(samples))
		wantFirst, want := held(whole)
		if seconds := float64(len(want)) / whole.rate; math.Abs(seconds-traceSeconds) > 0.05 || whole.rate > highestTraceRate {
			t.Errorf("%g Hz: holds %g s at %g Hz", rate, seconds, whole.rate)
		}
		for _, size := range []int{1, 7, 50} {
			if first, got := held(traceOf(rate, 1001, samples, size)); first != wantFirst || !slices.Equal(got, want) {
				t.Errorf("%g Hz: blocks of %d give another trace", rate, size)
			}
		}
	}
}

func TestThinningKeepsAPeakAndDropsTheOffset(t *testing.T) {
	for at := 500; at < 505; at++ {
		samples := slices.Repeat([]float32{300}, 1000)
		samples[at] -= 2
		_, got := held(traceOf(1000, 0, samples, 64))
		if got[100] != -2000 || got[99] != 0 || slices.Max(got) > 10 {
			t.Errorf("a spike of -2 mV at sample %d became %v", at, got[98:103])
		}
	}
}

func TestLostSamplesStayAGap(t *testing.T) {
	nan, infinite := ecg.LeadOffSample(), float32(math.Inf(1))
	tr := traceOf(100, 0, []float32{0, nan, 5, infinite, 0, 1e30}, 6)
	tr.add(&ecg.Block{Start: 8, Columns: [][]float32{{7}}}) // two samples were dropped
	_, got := held(tr)
	if text, _ := got.MarshalJSON(); string(text) != "[0,null,0,null,0,32767,null,null,0]" {
		t.Errorf("got %s", text)
	}
	tr.add(&ecg.Block{Start: 1e12, Columns: [][]float32{{7, 7}}})
	if first, got := held(tr); first != 1e12 || len(got) != 2 {
		t.Errorf("after a long gap it holds %d points from %d", len(got), first)
	}
}
