package view

import "math"

// A Scale maps the values from Low to High onto the positions From to To, in one direction of a chart.
type Scale struct{ Low, High, From, To float64 }

// At returns a value's position. One that is off the scale stays at its edge.
func (s Scale) At(v float64) float64 {
	return s.From + (s.To-s.From)*min(max((v-s.Low)/(s.High-s.Low), 0), 1)
}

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
