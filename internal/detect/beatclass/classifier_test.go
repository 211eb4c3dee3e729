package beatclass

import (
	"math"
	"testing"

	"github.com/ecgflow/ecgflow/internal/detect/qrs"
	"github.com/ecgflow/ecgflow/internal/testutil/featuretest"
	weights "github.com/ecgflow/ecgflow/models/beat"
)

func TestTheShippedNetworkLabelsSimulatedEctopy(t *testing.T) {
	leads, truth := featuretest.Recording(t)
	judge, err := LoadJudge(weights.Classes())
	if err != nil {
		t.Fatal(err)
	}
	right := map[byte]int{}
	c := newClassifier(t, judge, 2, func(b qrs.Beat, class byte) {
		if want := featuretest.Nearest(truth, b.T).Label; class == want {
			right[class]++
		} else if b.T > 2 && b.T < 31 { // up to the noise
			t.Errorf("the %c beat at %.2f s is labelled %c", want, b.T, class)
		}
	})
	play(c, leads, truth, 0)
	if right['N'] == 0 || right['S'] == 0 || right['V'] == 0 {
		t.Errorf("%d N, %d S and %d V beats are right", right['N'], right['S'], right['V'])
	}
}

func TestTwoBeatsInARowAreNeverDropped(t *testing.T) {
	leads, truth := featuretest.Recording(t)
	var kept []qrs.Beat
	c := newClassifier(t, func(float64, []float32) byte { return False }, 2, func(b qrs.Beat, class byte) {
		if kept = append(kept, b); class != 'Q' {
			t.Errorf("a beat that was judged false is labelled %c", class)
		}
	})
	play(c, leads, truth[1:11], 0)
	if len(kept) != 5 {
		t.Fatalf("%d of 10 beats are kept", len(kept))
	}
	if want := kept[1].T - kept[0].T; math.Abs(kept[1].RR-want) > 0.001 {
		t.Errorf("the interval across a dropped beat is %g s, want %g", kept[1].RR, want)
	}
}
