package pulse

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/ecgflow/ecgflow/internal/dsp"
)

// A signal is a simulated wave, by second.
type signal func(t float64) float64

// heart has pulses of height about 1, with a dicrotic wave. The second result is
// how long after each beat the upstroke is steepest.
func heart(bpm float64) (signal, float64) {
	period := 60 / bpm
	crest := min(0.16, 0.3*period)
	return func(t float64) (v float64) {
		for since := math.Mod(t, period); since < 3+period; since += period {
			x := since / crest
			v += x*x*math.Exp(2-2*x) + 0.3*math.Exp(-math.Pow((x-2.6)/0.4, 2))*min(1, period*period)
		}
		return v
	}, 0.29 * crest
}

// then is 20 s of a heart at 60 a minute, followed by s.
func then(s signal) signal {
	before, _ := heart(60)
	return func(t float64) float64 {
		if t < 20 {
			return before(t)
		}
		return s(t)
	}
}

// noise has a band in hertz and a standard deviation, for 300 s.
func noise(seed uint64, low, high, deviation float64) signal {
	const rate = 100
	random, x := rand.New(rand.NewPCG(seed, 1)), make([]float32, 300*rate+1)
	for i := range x {
		x[i] = float32(random.NormFloat64())
	}
	dsp.NewIIR(dsp.BandPass(2, low, high, rate)).Apply(x, x)
	gain := deviation / math.Sqrt(float64(dsp.SumSquares(x))/float64(len(x)))
	return func(t float64) float64 { return gain * float64(x[int(math.Round(t*rate))]) }
}

// find returns the pulses and the pulseless events from second from on, and checks that none is late.
func find(t *testing.T, s signal, rate, from, seconds float64, mmHg bool) (pulses, pulseless []Event) {
	t.Helper()
	f, err := New(rate, mmHg)
	if err != nil {
		t.Fatal(err)
	}
	for i := range int64(seconds * rate) {
		for _, e := range f.Add(i, float32(s(float64(i)/rate))) {
			switch delay := float64(i+1)/rate - e.T; {
			case delay > LookAhead-0.09: // the rest is for the engine, which aligns streams in steps
				t.Errorf("at %g Hz, %+v comes after %g s", rate, e, delay)
			case e.T < from:
			case e.Pulseless:
				pulseless = append(pulseless, e)
			default:
				pulses = append(pulses, e)
			}
		}
	}
	return pulses, pulseless
}

func TestEveryPulseAtAnyRateGainAndPolarity(t *testing.T) {
	for _, bpm := range []float64{20, 35, 60, 100, 150, 200, 240} {
		for _, c := range []struct{ rate, gain float64 }{{16, 1}, {25, -1e4}, {135.1, 1e-3}, {500, -40}} {
			wave, steepest := heart(bpm)
			s := func(t float64) float64 { return c.gain * (100 + wave(t) + 0.3*math.Sin(1.5*t)) }
			pulses, pulseless := find(t, s, c.rate, 23.9, 48, false)
			if want := 24 * bpm / 60; math.Abs(float64(len(pulses))-want) > 0.5*bpm/60+1 || len(pulseless) > 0 {
				t.Errorf("%g a minute, %+v: %d pulses, want %g; pulseless %d times", bpm, c, len(pulses), want, len(pulseless))
			}
			for _, p := range pulses {
				if math.Abs(math.Remainder(p.T-steepest, 60/bpm)) > 0.04 || math.Abs(p.Span-60/bpm) > 0.04 || math.Abs(p.Height-1) > 0.3 {
					t.Errorf("%g a minute, %+v: %+v", bpm, c, p)
					break
				}
			}
		}
	}
}

func TestWhatFollowsAnArrestIsNoPulse(t *testing.T) {
	wave, _ := heart(60)
	for name, c := range map[string]struct {
		s         signal
		pulseless bool
	}{
		"a quiet line": {noise(1, 0.1, 5, 0.01), true},
		"ventilation":  {func(t float64) float64 { return 0.4 * math.Sin(math.Pi*t/2) }, true},
		"ripple":       {func(t float64) float64 { return 0.08 * wave(t) }, true},
		"a constant":   {func(float64) float64 { return 0 }, false},
		"a flicker":    {noise(1, 1, 40, 0.001), false},
		"clipping":     {func(t float64) float64 { return min(0.2*math.Sin(math.Pi*t), 0) }, false},
		"missing":      {func(float64) float64 { return math.NaN() }, false},
		"hiss":         {noise(1, 1, 45, 0.5), false},
		"motion":       {noise(1, 0.3, 3, 3), false},
		"tremor":       {func(t float64) float64 { return 0.5 * math.Sin(10*math.Pi*t) }, false},
	} {
		pulses, pulseless := find(t, then(c.s), 100, 20.5, 60, false)
		if len(pulses) > 0 || c.pulseless && len(pulseless) < 36 || !c.pulseless && len(pulseless) > 0 {
			t.Errorf("%s: pulses %v, and pulseless %d times", name, pulses, len(pulseless))
		}
	}
}

// Noise of a pulse's size and band now and then has a pulse's shape, but must never keep it up.
func TestAmplifiedNoiseIsNoSteadyPulse(t *testing.T) {
	count := 0
	for seed := range uint64(40) {
		s := noise(seed, 0.5, float64(2+seed%8), 0.3)
		if pulses, _ := find(t, s, 100, 0, 60, false); len(pulses) > 0 {
			t.Errorf("seed %d: noise alone gives %v", seed, pulses)
		}
		pulses, _ := find(t, then(s), 100, 20.5, 60, false)
		if count += len(pulses); len(pulses) > 2 {
			t.Errorf("seed %d: noise after a pulse gives %v", seed, pulses)
		}
	}
	if count > 8 {
		t.Errorf("%d pulses in 40 arrests", count)
	}
}

func TestALastingChangeIsLearnt(t *testing.T) {
	for _, c := range []struct{ bpm, gain, notBefore, by float64 }{{60, 5, 23, 27}, {60, -1, 21, 28}, {180, 0.6, 20, 25}, {60, 0.2, 33, 36}, {60, 0.02, 78, 81}} {
		wave, _ := heart(c.bpm)
		pulses, _ := find(t, then(func(t float64) float64 { return c.gain * wave(t) }), 100, 20, 100, false)
		if len(pulses) < int((99-c.by)*c.bpm/60) || pulses[0].T < c.notBefore || math.Abs(pulses[len(pulses)-1].Height-1) > 0.05 {
			t.Errorf("%+v: %d pulses, from %v", c, len(pulses), pulses[:min(1, len(pulses))])
		}
	}
}

func TestPressureMustPerfuse(t *testing.T) {
	wave, _ := heart(60)
	for _, c := range []struct {
		diastolic, height float64
		want              int
	}{{40, 10, 10}, {40, 3, 0}, {10, 10, 0}} {
		if pulses, _ := find(t, func(t float64) float64 { return c.diastolic + c.height*wave(t) }, 125, 10, 20, true); len(pulses) != c.want {
			t.Errorf("%+v: %d pulses", c, len(pulses))
		}
	}
	blocked := then(func(t float64) float64 { return 0.05 * (t - 5) })
	if _, pulseless := find(t, func(t float64) float64 { return 70 + 40*blocked(t) }, 125, 0, 40, true); len(pulseless) > 0 {
		t.Errorf("a blocked line gives %v", pulseless)
	}
}

func TestNoSpanCrossesAGap(t *testing.T) {
	wave, _ := heart(60)
	pulses, _ := find(t, func(t float64) float64 {
		if t > 10.6 && t < 11.5 {
			return math.Inf(1)
		}
		return wave(t)
	}, 100, 11, 14, false)
	if len(pulses) != 2 || pulses[0].Span != 0 || pulses[0].Consecutive || !pulses[1].Consecutive {
		t.Errorf("got %+v", pulses)
	}
}

func TestAddAllocatesNothing(t *testing.T) {
	f, _ := New(125, false)
	wave, _ := heart(80)
	var i int64
	if n := testing.AllocsPerRun(3, func() {
		for end := i + 2500; i < end; i++ {
			f.Add(i, float32(wave(float64(i)/125)))
		}
	}); n > 0 {
		t.Errorf("%g allocations", n)
	}
}
