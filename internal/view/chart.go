package view

import "math"

// A Chart is a drawing with two scales.
type Chart struct {
	Drawing
	X, Y Scale
	// Font is the size that the page gives to labels, which sets their distance from the plot.
	Font float64
}

// RuleY draws a labelled line across the plot at every multiple of step.
func (c *Chart) RuleY(step float64, label func(float64) string) {
	var rules Pen
	for _, v := range multiples(c.Y, step) {
		rules.Segment(c.X.From, c.Y.At(v), c.X.To, c.Y.At(v))
		c.Write("end", c.X.From-0.56*c.Font, c.Y.At(v)+0.36*c.Font, label(v))
	}
	c.Draw("rule", &rules)
}

// RuleX draws a labelled line down the plot at every multiple of step.
func (c *Chart) RuleX(step float64, label func(float64) string) {
	var rules Pen
	for _, v := range multiples(c.X, step) {
		rules.Segment(c.X.At(v), c.Y.To, c.X.At(v), c.Y.From+0.4*c.Font)
		c.Write("middle", c.X.At(v), c.Y.From+1.6*c.Font, label(v))
	}
	c.Draw("rule", &rules)
}

func multiples(s Scale, step float64) (values []float64) {
	const rounding = 1e-9 // of a step
	for k := int64(math.Ceil(s.Low/step - rounding)); float64(k) <= s.High/step+rounding; k++ {
		values = append(values, float64(k)*step)
	}
	return values
}
