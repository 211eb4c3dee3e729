package fwaves

import (
	"math"

	"github.com/ecgflow/ecgflow/internal/dsp"
)

// Lengths are in samples at fineHz.
const (
	beforeBeat = fineHz * 100 / 1000
	beatLength = beforeBeat + fineHz*560/1000
	alignReach = fineHz * 50 / 1000 // compared on each side of the beat
	mostShift  = fineHz * 16 / 1000
	fadeIn     = fineHz * 25 / 1000
	fadeOut    = fineHz * 80 / 1000

	// With fewer beats, the average holds too much of their own f-waves.
	leastBeats = 3
)

// A cycle is the samples from shortly before a beat to the end of its T wave, or to the next cycle.
type cycle struct{ first, end int }

// subtractAverages removes from x the average of the ventricular beats and that of the others
// (average beat subtraction). Beats that are too few to average are blanked.
func subtractAverages(x []float32, beats []Beat) {
	for _, ventricular := range []bool{true, false} {
		var cycles []cycle
		for i, beat := range beats {
			c := cycle{first: int(math.Round(beat.T*fineHz)) - beforeBeat}
			c.end = min(len(x), c.first+beatLength)
			if i+1 < len(beats) {
				c.end = min(c.end, int(beats[i+1].T*fineHz)-beforeBeat)
			}
			if beat.Ventricular == ventricular && c.end > max(0, c.first) {
				cycles = append(cycles, c)
			}
		}
		if len(cycles) < leastBeats {
			for _, c := range cycles {
				blank(x[max(0, c.first):c.end])
			}
			continue
		}
		template := average(x, cycles)
		for i := range cycles {
			cycles[i].align(x, &template)
		}
		template = average(x, cycles)
		for _, c := range cycles {
			first := max(0, c.first)
			dsp.Axpy(x[first:], -1, template[first-c.first:c.end-c.first])
		}
	}
}

// blank replaces x by the line between its ends.
func blank(x []float32) {
	from, rise := x[0], x[len(x)-1]-x[0]
	for i := range x {
		x[i] = from + rise*float32(i)/float32(len(x))
	}
}

// average returns the mean cycle, above the level at which it begins, and faded at both ends.
func average(x []float32, cycles []cycle) (mean [beatLength]float32) {
	var counts [beatLength]float32
	for _, c := range cycles {
		for i := max(0, c.first); i < c.end; i++ {
			mean[i-c.first] += x[i]
			counts[i-c.first]++
		}
	}
	level := dsp.Sum(mean[:fadeIn]) / max(1, dsp.Sum(counts[:fadeIn]))
	for i, n := range counts {
		fade := min(1, float32(i)/fadeIn, float32(beatLength-i)/fadeOut)
		if n < leastBeats {
			fade = 0
		}
		mean[i] = fade * (mean[i]/max(1, n) - level)
	}
	return mean
}

// align moves the cycle to where its QRS complex differs least from the template's, whatever their levels.
func (c *cycle) align(x []float32, template *[beatLength]float32) {
	const skipped, length = beforeBeat - alignReach, 2 * alignReach
	if c.first+skipped < mostShift || c.first+skipped+length+mostShift > c.end {
		return
	}
	var difference [length]float32
	best, least := 0, float32(math.Inf(1))
	for shift := -mostShift; shift <= mostShift; shift++ {
		copy(difference[:], x[c.first+skipped+shift:])
		dsp.Axpy(difference[:], -1, template[skipped:][:length])
		dsp.Scale(difference[:], difference[:], 1, -dsp.Mean(difference[:]))
		if squares := dsp.SumSquares(difference[:]); squares < least {
			best, least = shift, squares
		}
	}
	c.first += best
	c.end = min(c.end, c.first+beatLength)
}
