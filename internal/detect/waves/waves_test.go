package waves

import (
	"math"
	"testing"

	"github.com/ecgflow/ecgflow/internal/testutil/featuretest"
)

var methods = map[string]func() (*Method, error){"network": Network, "segmenter": Segmenter}

// delineator returns a method's delineator, and a way to cut the window of the beat nearest to a second.
func delineator(t *testing.T, name string) (*Delineator, func(seconds float64) []float32) {
	leads, beats := featuretest.Recording(t)
	method, err := methods[name]()
	if err != nil {
		t.Fatal(err)
	}
	d, err := method.New(featuretest.RateHz)
	if err != nil {
		t.Fatal(err)
	}
	return d, func(seconds float64) []float32 {
		return leads[0][count(featuretest.Nearest(beats, seconds).T-BeforeSeconds, featuretest.RateHz):][:d.Length()]
	}
}

func TestWindowsAreThoseOfVersion1(t *testing.T) {
	var golden featuretest.Golden
	for _, name := range []string{"network", "segmenter"} {
		d, cut := delineator(t, name)
		for _, seconds := range []float64{5, 37.7, 39.3} { // the last two reach into the gap
			d.method.find = func(window, _ []float32) Bounds {
				golden.Add(window, "%s, %g s", name, seconds)
				return noBounds()
			}
			d.Find(cut(seconds))
		}
	}
	golden.Check(t, "testdata/windows-v1.txt")
}

func TestBothMethodsFindTheWavesOfASimulatedSinusBeat(t *testing.T) {
	for name := range methods {
		d, cut := delineator(t, name)
		b, shown := d.Find(cut(5))
		for bound, want := range map[int]float64{POn: -0.214, POff: -0.109, QRSOn: -0.042, QRSOff: 0.046, TOff: 0.320} { // the simulator's, from the R peak
			if got := b[bound] - BeforeSeconds; !shown || !(math.Abs(got-want) < 0.04) {
				t.Errorf("%s: bound %d is at %.3f s, want %.3f", name, bound, got, want)
			}
		}
		if _, shown := d.Find(make([]float32, d.Length())); shown {
			t.Errorf("%s: a flat lead shows a beat", name)
		}
	}
}
