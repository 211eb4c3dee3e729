package phasespace

import (
	"math"
	"testing"
)

func window(wave func(t float64) float64) []float32 {
	x := make([]float32, WindowSamples)
	for i := range x {
		x[i] = float32(wave(float64(i) / RateHz))
	}
	return x
}

func sine(hz, t float64) float64 { return math.Sin(2 * math.Pi * hz * t) }

func beats(bpm float64) func(float64) float64 {
	return func(t float64) float64 { return math.Exp(-math.Pow((math.Mod(t, 60/bpm)-0.1)/0.015, 2)) }
}

func TestVerdictsIgnorePolarity(t *testing.T) {
	for name, c := range map[string]struct {
		wave func(t float64) float64
		want Rhythm
	}{
		"narrow beats":      {beats(75), Organised},
		"fast narrow beats": {beats(190), Organised},
		"nothing":           {func(float64) float64 { return 0 }, Asystole},
		"a faint wave":      {func(t float64) float64 { return 0.05 * sine(5, t) }, Asystole},
		"140 a minute":      {func(t float64) float64 { return sine(140.0/60, t) }, SlowVT},
		"160 a minute":      {func(t float64) float64 { return sine(160.0/60, t) }, RapidVT},
		"flutter":           {func(t float64) float64 { return sine(5, t) }, VF},
		"three rates":       {func(t float64) float64 { return sine(3.9, t) + sine(5.2, t) + sine(6.1, t) }, VF},
	} {
		for _, sign := range []float64{1, -1} {
			f := NewAnalyser().Describe(window(func(t float64) float64 { return sign * c.wave(t) }))
			if got := Fitted().Judge(f); got != c.want {
				t.Errorf("%s times %g: got %d from %+v, want %d", name, sign, got, f, c.want)
			}
		}
	}
}

func TestBeatsDrawACrossAtTheirOwnPeriod(t *testing.T) {
	if f := NewAnalyser().Describe(window(beats(75))); f.ArmLinks != 0 || f.Spread > 0.1 || math.Abs(f.BPM-75) > 1 {
		t.Errorf("got %+v", f)
	}
	if f := NewAnalyser().Describe(window(func(t float64) float64 { return sine(4, t) })); f.ArmLinks == 0 {
		t.Errorf("a sine has no link between arms: %+v", f)
	}
}
