package dsp

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
)

func tone(hz, rate float64, n int, offset float64) []float32 {
	x := make([]float32, n)
	for i := range x {
		x[i] = float32(offset + math.Sin(2*math.Pi*hz*float64(i)/rate))
	}
	return x
}

func noise(seed uint64, n int) []float32 {
	random, x := rand.New(rand.NewPCG(seed, 1)), make([]float32, n)
	for i := range x {
		x[i] = float32(random.NormFloat64())
	}
	return x
}

// withGaps makes gaps and runs of many lengths, at the start too.
func withGaps(x []float32) []float32 {
	for _, gap := range [][2]int{{0, 3}, {300, 301}, {302, 304}, {311, 420}, {900, 901}} {
		Fill(x[gap[0]:gap[1]], NaN())
	}
	x[1000] = float32(math.Inf(1))
	return x
}

type stream interface {
	Process(dst, src []float32) []float32
	Flush(dst []float32) []float32
}

func run(s stream, x []float32, block int) (out []float32) {
	for ; len(x) > 0; x = x[min(block, len(x)):] {
		out = s.Process(out, x[:min(block, len(x))])
	}
	return s.Flush(out)
}

func assertClose(t *testing.T, got, want []float32, tolerance float32) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("got %d values, want %d", len(got), len(want))
	}
	for i := range got {
		if !(Abs(got[i]-want[i]) <= tolerance) && (!IsGap(got[i]) || !IsGap(want[i])) {
			t.Fatalf("value %d is %g, want %g", i, got[i], want[i])
		}
	}
}

func resampler(t testing.TB, from, to float64) *Resampler {
	t.Helper()
	r, err := (&Resamplers{To: to}).New(from)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func eachRate(t *testing.T, test func(t *testing.T, r *Resampler, from, to float64)) {
	eachBackEnd(t, func(t *testing.T) {
		for _, from := range []float64{50, 125, 128, 130.03, 250, 360, 499.712, 1000, 2000, 8000} {
			for _, to := range []float64{100, 125, 360} {
				t.Run(fmt.Sprint(from, " to ", to), func(t *testing.T) { test(t, resampler(t, from, to), from, to) })
			}
		}
	})
}

func TestResamplerKeepsTimeAndAmplitude(t *testing.T) {
	eachRate(t, func(t *testing.T, r *Resampler, from, to float64) {
		n := int(3 * from)
		got := run(r, tone(13, from, n, 300), 1000)
		if want := float64(n) * to / from; math.Abs(float64(len(got))-want) >= 1 {
			t.Fatalf("got %d samples, want %g", len(got), want)
		}
		edge := int(to / 5)
		assertClose(t, got[edge:len(got)-edge], tone(13, to, len(got), 300)[edge:len(got)-edge], 0.006)
	})
}

func TestResamplerStartsAnywhere(t *testing.T) {
	eachRate(t, func(t *testing.T, r *Resampler, from, to float64) {
		x := tone(13, from, 1001+int(from), 0)
		first, edge := int(r.StartAt(1001)), int(to/5)
		got := run(r, x[1001:], 100)
		assertClose(t, got[edge:len(got)-edge], tone(13, to, first+len(got)-edge, 0)[first+edge:], 0.006)
	})
}

func TestResamplerRejectsAliases(t *testing.T) {
	for _, hz := range []float64{80, 120, 175} {
		got := run(resampler(t, 360, 125), tone(hz, 360, 3600, 0), 500)[20:1200]
		assertClose(t, got, make([]float32, len(got)), 0.003)
	}
}

func TestResamplerIgnoresBlockSize(t *testing.T) {
	eachRate(t, func(t *testing.T, r *Resampler, _, _ float64) {
		x := withGaps(noise(1, 3000))
		want := run(r, x, len(x))
		for _, block := range []int{1, 7, 50, 301} {
			assertClose(t, run(r, x, block), want, 0)
		}
	})
}

func TestResamplerKeepsGapsWithoutTransients(t *testing.T) {
	eachRate(t, func(t *testing.T, r *Resampler, from, to float64) {
		x := withGaps(Repeat(Repeat(nil, 200, 400), -200, 2600))
		got := run(r, x, 64)
		anchor := func(k int) int { return int(float64(k)*from/to + 0.5/float64(r.filter.phases)) }
		want := make([]float32, len(got))
		for k := range want {
			span := x[anchor(k):min(max(anchor(k+1), anchor(k)+1), len(x))]
			if want[k] = span[0]; FirstGap(span) < len(span) {
				want[k] = NaN()
			}
		}
		assertClose(t, got, want, 1e-3)
	})
}

func TestResamplerRefusesImpossibleRates(t *testing.T) {
	for _, from := range []float64{0, -360, 1e-3, 1e9, math.NaN(), math.Inf(1)} {
		if _, err := (&Resamplers{To: 125}).New(from); err == nil {
			t.Errorf("%g Hz was accepted", from)
		}
	}
}

func BenchmarkResampler(b *testing.B) {
	for _, c := range []struct{ from, to, block int }{{360, 125, 3600}, {360, 120, 3600}, {250, 125, 50}, {1000, 125, 3600}} {
		b.Run(fmt.Sprintf("%d to %d by %d", c.from, c.to, c.block), func(b *testing.B) {
			eachBackEnd(b, func(b *testing.B) {
				benchmarkStream(b, resampler(b, float64(c.from), float64(c.to)), noise(1, c.block))
			})
		})
	}
}

func benchmarkStream(b *testing.B, s stream, x []float32) {
	var out []float32
	b.ReportAllocs()
	for b.Loop() {
		out = s.Process(out[:0], x)
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(x)), "ns/sample")
}
