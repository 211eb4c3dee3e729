package morphology

import (
	"math"
	"slices"
	"testing"

	"github.com/ecgflow/ecgflow/internal/detect/frontend"
	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/internal/testutil/featuretest"
	weights "github.com/ecgflow/ecgflow/models/beat"
)

func window(leads [][]float32, lead int, start float64) []float32 {
	return slices.Clone(leads[lead][int(start*featuretest.RateHz):][:Length(featuretest.RateHz)])
}

func TestFeaturesAreThoseOfVersion1(t *testing.T) {
	leads, _ := featuretest.Recording(t)
	var golden featuretest.Golden
	in := NewInput(frontend.NewResamplers())
	for i, start := range []float64{2, 37, 50} { // sinus rhythm, noise around the gap, and VT
		if !in.Set(window(leads, i%2, start), featuretest.RateHz, float32(i)) {
			t.Fatalf("the window at %g s is not usable", start)
		}
		golden.Add(in.Values[:], "lead %d, %g s", i%2+1, start)
	}
	golden.Check(t, "testdata/features-v1.txt")
}

func TestTheInputIsFreeOfGainOffsetAndPolarity(t *testing.T) {
	leads, _ := featuretest.Recording(t)
	plain, other, x := NewInput(frontend.NewResamplers()), NewInput(frontend.NewResamplers()), window(leads, 0, 2)
	plain.Set(x, featuretest.RateHz, 1)
	dsp.Scale(x, x, -200, 1024)
	other.Set(x, featuretest.RateHz, 200)
	for i, v := range plain.Values {
		if !(math.Abs(float64(v-other.Values[i])) < 0.01) {
			t.Fatalf("value %d is %g, and %g in raw counts", i, v, other.Values[i])
		}
	}
}

func TestALeadThatIsMissingOrConstantIsNotUsable(t *testing.T) {
	for _, value := range []float32{dsp.NaN(), 0, 0.37, 1e30} {
		if NewInput(frontend.NewResamplers()).Set(dsp.Repeat(nil, value, Length(257)), 257, 0) {
			t.Errorf("a lead that is always %g is usable", value)
		}
	}
}

// read plays the first lead in blocks, and reads the window that ends at a second as soon as it can.
func read(t *testing.T, second float64, blockSamples int) *Reading {
	network, err := Load(weights.Morphology())
	if err != nil {
		t.Fatal(err)
	}
	leads, _ := featuretest.Recording(t)
	r, newest, written := network.NewReader(featuretest.RateHz, 1, 0.5), int(second*frontend.RateHz), 0
	for block := range slices.Chunk(leads[0], blockSamples) {
		r.Begin([][]float32{block})
		if written += len(block); float64(written) > (second+0.1)*featuretest.RateHz {
			return r.Read(0, newest-WindowSamples/2, newest, 0)
		}
		r.End()
	}
	return nil
}

func TestBeatsAreFoundWithTheirOriginForAnyBlocks(t *testing.T) {
	_, beats := featuretest.Recording(t)
	for _, end := range []float64{8, 53.5} { // sinus rhythm and VT
		reading := read(t, end, 7)
		for _, size := range []int{1000, 1 << 20} {
			if *read(t, end, size) != *reading {
				t.Errorf("blocks of %d samples change the reading at %g s", size, end)
			}
		}
		beat := featuretest.Nearest(beats, end-WindowSeconds/2)
		at := int(beat.T * frontend.RateHz)
		if qrs, between := reading.Odds(QRS, at), reading.Odds(QRS, at+20); qrs < 1 || between > -1 ||
			reading.Odds(Ventricular, at) > 0 != (beat.Label == 'V') || reading.Odds(Quiet, at) > -2 {
			t.Errorf("%c beat at %.2f s: QRS %.1f and then %.1f, ventricular %.1f, quiet %.1f",
				beat.Label, beat.T, qrs, between, reading.Odds(Ventricular, at), reading.Odds(Quiet, at))
		}
	}
}

func TestAnotherNetworkIsRefused(t *testing.T) {
	if _, err := Load(weights.QRS()); err == nil {
		t.Error("the QRS scorer was loaded")
	}
}
