package dsp

import "testing"

func TestSquaresAndProductsAtEveryLength(t *testing.T) {
	eachBackEnd(t, func(t *testing.T) {
		for n := 1; n < 70; n++ {
			a, b := noise(1, n), noise(2, n)
			ab, aa, bb := Products(a, b)
			assertClose(t, []float32{ab, aa, bb}, []float32{Dot(a, b), Dot(a, a), Dot(b, b)}, 1e-4)
			var want []float32
			for i, v := range a {
				want = append(want, b[i]+0.3*v*v)
			}
			AddSquares(b, 0.3, a)
			assertClose(t, b, want, 1e-5)
		}
	})
}

func TestASummitIsTheEndOfItsPlateau(t *testing.T) {
	eachBackEnd(t, func(t *testing.T) {
		x := [66]float32{1: 1, 8: 2, 9: 2, 30: -1, 64: 3}
		if got, want := Summits(&x), uint64(1|1<<8|1<<28|1<<63); got != want {
			t.Errorf("got %b, want %b", got, want)
		}
	})
}
