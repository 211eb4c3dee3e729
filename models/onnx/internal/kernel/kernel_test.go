package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func noise(rng *rand.Rand, n int) []float32 {
	values := make([]float32, n)
	for i := range values {
		values[i] = float32(rng.NormFloat64())
	}
	return values
}

// compareSets runs a kernel on every set. It compares the whole destination, so a write beyond a row shows too.
func compareSets(t *testing.T, size int, tolerance float64, run func(s Set, dst []float32)) {
	t.Helper()
	var want []float32
	for _, set := range Available() {
		got := slices.Repeat([]float32{-7}, size+2*CacheLine)
		run(set, got[CacheLine:][:size])
		if want == nil {
			want = got
		}
		for i := range got {
			g, w := float64(got[i]), float64(want[i])
			near := !math.IsInf(w, 0) && math.Abs(g-w) <= tolerance*max(1, math.Abs(w))
			if !near && g != w && (!math.IsNaN(g) || !math.IsNaN(w)) {
				t.Fatalf("%s: value %d of %d is %g, and %g in plain Go", set.Name, i-CacheLine, size, g, w)
			}
		}
	}
}

func TestMultiplyMatchesPlainGo(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, rows := range []int{1, 3, 4, 8, 13, 45} {
		for cols := 1; cols <= 270; cols += 1 + cols/24 {
			offsets := make([]int32, 1+rng.IntN(20))
			for k := range offsets {
				offsets[k] = rng.Int32N(99)
			}
			layout := Layout{rows + rng.IntN(3), cols + rng.IntN(3), rng.IntN(2) * cols, -rng.Float32() * 9, 4}
			p := NewProduct(rows, cols, offsets, layout)
			a, b := noise(rng, len(offsets)*p.AStride), noise(rng, p.reach)
			b[rng.IntN(len(b))] = float32(math.NaN())
			bias, addend := [][]float32{nil, noise(rng, rows)}[rng.IntN(2)], [][]float32{nil, noise(rng, rows*cols)}[rng.IntN(2)]
			compareSets(t, rows*p.CStride, 1e-5, func(s Set, c []float32) { s.Multiply(p, c, a, b, bias, addend) })
		}
	}
}

func TestRowKernelsMatchPlainGo(t *testing.T) {
	const rows = 3
	rng := rand.New(rand.NewPCG(2, 2))
	for cols := 1; cols <= 50; cols++ {
		stride := cols + 2
		a, b := Rows{noise(rng, 5*rows*stride), stride + 1}, Rows{noise(rng, rows*stride), rng.IntN(2) * cols}
		a.Data[rng.IntN(cols)] = float32(math.NaN())
		for op := range operations {
			compareSets(t, rows*stride, 0, func(s Set, dst []float32) { s.Combine(op, Rows{dst, stride}, a, b, rows, cols) })
			compareSets(t, rows*stride, 0, func(s Set, dst []float32) { s.CombineScalar(op, Rows{dst, stride}, a, b, rows, cols) })
		}
		for step := 1; step <= 5; step++ {
			compareSets(t, rows*stride, 0, func(s Set, dst []float32) { s.Copy(Rows{dst, stride}, a, step, rows, cols) })
		}
		compareSets(t, rows, 1e-5, func(s Set, dst []float32) { s.Sum(dst, a.Data, cols) })
	}
}

func TestFunctionsMatchPlainGo(t *testing.T) {
	inputs := []float32{0, 1e-30, 1e30, -1e30, 200, -200, float32(math.Inf(1)), float32(math.Inf(-1)), float32(math.NaN())}
	for x := float32(-88); x < 88; x += 0.013 {
		inputs = append(inputs, x)
	}
	for f := range functions {
		compareSets(t, len(inputs), 1e-6, func(s Set, dst []float32) { s.Apply(f, dst, inputs) })
	}
}

func TestShortSlicesNeverReachAssembly(t *testing.T) {
	p := NewProduct(2, 4, []int32{0, 4}, Layout{AStride: 2, CStride: 4, AddendStride: 4})
	for _, set := range Available() {
		for short := range 5 {
			args := [][]float32{make([]float32, 8), make([]float32, 4), make([]float32, 8), make([]float32, 2), make([]float32, 8)}
			args[short] = args[short][1:]
			func() {
				defer func() {
					if recover() == nil {
						t.Errorf("%s took argument %d though it is too short", set.Name, short)
					}
				}()
				set.Multiply(p, args[0], args[1], args[2], args[3], args[4])
			}()
		}
	}
}
