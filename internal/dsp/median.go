package dsp

import (
	"cmp"
	"slices"
)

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

// A RecentMedian is the median of the last values added.
type RecentMedian struct {
	ring, sorted []float32
	next         int
}

// NewRecentMedian returns one that remembers n values.
func NewRecentMedian(n int) *RecentMedian {
	return &RecentMedian{ring: make([]float32, n), sorted: make([]float32, 0, n)}
}

// Add takes a value, not NaN, and returns the median: of an even number, the upper one.
func (m *RecentMedian) Add(v float32) float32 {
	if len(m.sorted) < len(m.ring) {
		m.sorted = slices.Insert(m.sorted, countBelow(m.sorted, v), v)
	} else {
		replaceSorted(m.sorted, m.ring[m.next], v)
	}
	m.ring[m.next], m.next = v, (m.next+1)%len(m.ring)
	return m.sorted[len(m.sorted)/2]
}

// Reset forgets all values.
func (m *RecentMedian) Reset() { m.sorted, m.next = m.sorted[:0], 0 }

// Median reorders x, which must have values and no NaN, and returns its median:
// of an even number, the upper one. It is Hoare's selection.
func Median[T cmp.Ordered](x []T) T {
	middle := len(x) / 2
	for lo, hi := 0, len(x)-1; lo < hi; {
		pivot, i, j := x[middle], lo, hi
		for i <= j {
			for x[i] < pivot {
				i++
			}
			for x[j] > pivot {
				j--
			}
			if i <= j {
				x[i], x[j] = x[j], x[i]
				i, j = i+1, j-1
			}
		}
		if j < middle {
			lo = i
		}
		if middle < i {
			hi = j
		}
	}
	return x[middle]
}
