package dsp

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"
)

func waveletFilter(name string, plan Denoising) Filter {
	w, _ := WaveletNamed(name)
	return NewWaveletFilter(w, plan)
}

func everyFilter() map[string]Filter {
	band := BandPass(2, 2, 40, 360)
	return map[string]Filter{
		"fir":        NewFIR(LowPassTaps(31, 40, 360)),
		"even fir":   NewFIR(noise(3, 10)),
		"two median": Residual(Chain(NewMedian(36), NewMedian(54))),
		"causal":     NewCausal(band, 3),
		"zero phase": NewZeroPhase(band, int(band.Memory(1e-3))),
		"regression": NewLocalRegression(270),
		"shrinkage":  waveletFilter("sym12", Denoising{ShrinkTo: 3, Soft: true, NoiseWindow: 200}),
		"bands":      waveletFilter("db6", Denoising{DropFinest: 2, KeepTo: 5}),
	}
}

func TestFiltersKeepTheirContract(t *testing.T) {
	eachBackEnd(t, func(t *testing.T) {
		for name, inner := range everyFilter() {
			t.Run(name, func(t *testing.T) {
				f, x := KeepGaps(inner), withGaps(noise(1, 2001))
				want := run(f, x, len(x))
				if !slices.EqualFunc(x, want, func(a, b float32) bool { return IsGap(a) == IsGap(b) }) {
					t.Fatal("the gaps or the length changed")
				}
				assertClose(t, run(f, x, 1), want, 0)
				assertClose(t, run(f, x, 77), want, 0)

				var out []float32
				for i := range x {
					if out = f.Process(out, x[i:i+1]); i+1-len(out) > f.LookAhead() {
						t.Fatalf("lags by %d samples, but states %d", i+1-len(out), f.LookAhead())
					}
				}
				run(f, nil, 1)
				level := run(f, Repeat(nil, 300, 500), 50)
				assertClose(t, level, Repeat(nil, level[499], 500), 1e-3)
			})
		}
	})
}

func TestStreamsAllocateNothingOnceWarm(t *testing.T) {
	streams := map[string]stream{"resampler": resampler(t, 360, 125)}
	for name, f := range everyFilter() {
		streams[name] = KeepGaps(f)
	}
	for name, s := range streams {
		x, out := withGaps(noise(1, 2001)), make([]float32, 0, 4000)
		s.Process(out, x)
		if n := testing.AllocsPerRun(3, func() { s.Process(out, x) }); n > 0 {
			t.Errorf("%s allocates %g times per block", name, n)
		}
	}
}

func TestMedianIsThatOfEachWindow(t *testing.T) {
	x := noise(1, 400)
	for i, v := range x {
		x[i] = float32(int(4 * v)) // ties, as in a digitised signal
	}
	for _, half := range []int{0, 1, 20} {
		got, recent := run(NewMedian(half), x, 33), NewRecentMedian(2*half+1)
		for i, v := range x {
			want := slices.Sorted(slices.Values(x[max(i-2*half, 0) : i+1]))
			if m := want[len(want)/2]; recent.Add(v) != m || (i >= 2*half && got[i-half] != m) {
				t.Fatalf("wrong median of %d at %d", 2*half+1, i)
			}
		}
	}
}

func TestWaveletsRebuildTheirInput(t *testing.T) {
	for _, name := range []string{"db2", "db4", "db6", "sym12", "quadratic_spline"} {
		for _, n := range []int{1, 2, 37, 1000} {
			x := noise(1, n)
			assertClose(t, run(waveletFilter(name, Denoising{ShrinkTo: 5, Threshold: 1e-20}), x, 64), x, 2e-5)
		}
	}
}

func TestRegressionFollowsDriftAndIgnoresSpikes(t *testing.T) {
	x, drift := make([]float32, 3000), make([]float32, 3000)
	for i := range x {
		drift[i] = 5 + 0.002*float32(i)
		if x[i] = drift[i]; i%300 < 30 {
			x[i]++
		}
	}
	assertClose(t, run(NewLocalRegression(270), x, 100)[400:2600], drift[400:2600], 0.002)
}

func TestButterworthEdgesAreThreeDecibelsDown(t *testing.T) {
	for order := 1; order <= 5; order++ {
		for _, s := range []Sections{LowPass(order, 40, 360), HighPass(order, 40, 360), BandPass(order, 0.5, 40, 360), BandPass(order, 40, 50, 360)} {
			if gain := cmplx.Abs(s.Response(40, 360)); math.Abs(gain-math.Sqrt(0.5)) > 1e-9 || math.IsInf(s.Memory(0.1), 0) {
				t.Errorf("order %d: gain %g, memory %g", order, gain, s.Memory(0.1))
			}
		}
	}
}

func TestSilenceLeavesNoDenormalState(t *testing.T) {
	f, x := NewIIR(BandPass(2, 5, 40, 360)), make([]float32, 50000)
	x[0] = 1
	f.Apply(x, x)
	for _, state := range f.state {
		if math.Abs(state[1]) < 1e-200 {
			t.Errorf("state decayed to %g", state[1])
		}
	}
}

func TestSpectrumHoldsTheVarianceAtTheTone(t *testing.T) {
	power, total := NewSpectrum(500, 1000).Power(tone(7, 125, 500, 300)), 0.0
	for _, p := range power {
		total += p
	}
	if peak := slices.Index(power, slices.Max(power)); peak != 56 || math.Abs(total-0.5) > 1e-3 {
		t.Errorf("peak in bin %d, total %g", peak, total)
	}
}

func BenchmarkFilters(b *testing.B) {
	for name, f := range everyFilter() {
		b.Run(name, func(b *testing.B) { benchmarkStream(b, f, noise(1, 3600)) })
	}
}
