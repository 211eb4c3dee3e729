package dsp

import "slices"

// NewMedian returns the running median of 2*half+1 samples.
func NewMedian(half int) Filter {
	sorted := make([]float32, 2*half+1)
	var leaving float32
	kernel := func(dst, x []float32, first bool) {
		for i := range dst {
			if first && i == 0 {
				copy(sorted, x)
				slices.Sort(sorted)
			} else {
				replaceSorted(sorted, leaving, x[i+2*half])
			}
			dst[i], leaving = sorted[half], x[i]
		}
	}
	return &sliding{before: half, after: half, kernel: kernel}
}

// replaceSorted swaps one value for another and keeps the order. For the few
// hundred values of a baseline window, moving memory beats a pair of heaps.
func replaceSorted(sorted []float32, leaving, entering float32) {
	from, to := countBelow(sorted, leaving), countBelow(sorted, entering)
	if to > from {
		to--
		copy(sorted[from:to], sorted[from+1:])
	} else {
		copy(sorted[to+1:from+1], sorted[to:])
	}
	sorted[to] = entering
}

func countBelow(sorted []float32, v float32) (count int) {
	for n := len(sorted); n > 0; n /= 2 {
		// As a factor, the unpredictable comparison costs no branch.
		below := 0
		if sorted[count+(n-1)/2] < v {
			below = 1
		}
		count += below * (n - n/2)
	}
	return count
}
