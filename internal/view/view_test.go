package view

import (
	"math"
	"slices"
	"strings"
	"testing"
)

func TestALineBreaksAtAGapAndEqualDotsAreDrawnOnce(t *testing.T) {
	c := Chart{X: Scale{0, 10, 0, 100}, Y: Scale{0, 10, 100, 0}}
	c.series(Evenly("line", 0, 1, []float64{0, 1, math.NaN(), 3, 2}))
	c.series(Series{Class: "dots", X: []float64{1, 1, 2}, Y: []float64{5, 5, 5}, Dots: true})
	if want := []Path{{"line", "m0 100l10-10m20-20l10 10"}, {"dots", "m10 50l0 0m10 0l0 0"}}; !slices.Equal(c.Paths, want) {
		t.Errorf("got %q, want %q", c.Paths, want)
	}
}

func TestAPlotHasRoundLabelsAndKeepsTextAsText(t *testing.T) {
	var page strings.Builder
	plot := Plot("title", "<b>", "mV", NarrowPlot, Evenly("line", 0, 10, []float64{-0.31, 0.28}))
	if err := NewPage().ExecuteTemplate(&page, "svg", plot); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{">-0.3<", ">0.0<", ">10<", ">&lt;b&gt;<", "rotate(-90 "} {
		if !strings.Contains(page.String(), want) {
			t.Errorf("no %s in %s", want, &page)
		}
	}
}
