package excerpt

import (
	"math"
	"slices"
)

// StatisticCount is the number of values that Statistics sets.
const StatisticCount = 15

// Statistics sets dst to F1 to F15 of Ferretti (2022), table 3.3, for at least two samples. A ratio to zero is 0.
// Departure: the table's F11 repeats F7, and is here the usual impulse factor, maximum over mean absolute value.
func Statistics(dst, x []float32) {
	n := float64(len(x))
	var sum, squares, magnitudes, roots float64
	for _, sample := range x {
		v := float64(sample)
		sum, squares, magnitudes, roots = sum+v, squares+v*v, magnitudes+math.Abs(v), roots+math.Sqrt(math.Abs(v))
	}
	mean, peak, magnitude := sum/n, float64(slices.Max(x)), magnitudes/n
	rms, smr := math.Sqrt(squares/n), roots/n*roots/n

	var central [7]float64 // sums of the powers of the distance from the mean
	for _, sample := range x {
		distance := float64(sample) - mean
		for order, power := 2, distance*distance; order < len(central); order, power = order+1, power*distance {
			central[order] += power
		}
	}
	variance := central[2] / (n - 1)
	deviation := math.Sqrt(variance)
	moment := func(order int) float64 { return ratio(central[order]/n, math.Pow(deviation, float64(order))) }

	for i, value := range [StatisticCount]float64{
		mean, peak, rms, smr, deviation, variance,
		ratio(rms, magnitude), ratio(smr, magnitude), // shape factors
		ratio(peak, rms), ratio(peak, smr), ratio(peak, magnitude), // crest, latitude and impulse factors
		moment(3), moment(4), moment(5), moment(6),
	} {
		dst[i] = float32(value)
	}
}

func ratio(a, b float64) float64 {
	if b == 0 {
		return 0
	}
	return a / b
}
