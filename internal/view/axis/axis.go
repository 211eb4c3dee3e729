// Package axis chooses the ticks of charts.
package axis

import "math"

// Step returns the finest of 1, 2, 5, 10 and so on that cuts a span into at most so many parts.
func Step(span float64, parts int) float64 {
	step := math.Pow(10, math.Floor(math.Log10(span/float64(parts))))
	for _, factor := range []float64{2, 2.5, 2} {
		if span/step > float64(parts) {
			step *= factor
		}
	}
	return step
}
