package timeline

import (
	"math"

	"github.com/ecgflow/ecgflow/internal/device/wire"
)

// kernelRadius is how many rows on each side of a grid point give its value.
const kernelRadius = 4

// grid resamples rows at fractional positions to whole ones with a Lanczos
// kernel. A row that falls on a grid point passes unchanged.
type grid struct {
	out      wire.Rows // the points before next that are not emitted yet
	emit     func(start int64, rows wire.Rows)
	channels int
	next     float64

	positions [2 * kernelRadius]float64
	states    [2 * kernelRadius]wire.State
	values    []float32 // 2*reach rows
	blank     []float32
	pending   bool
}

func newGrid(channels int, emit func(int64, wire.Rows)) grid {
	var blank wire.Rows
	blank.AddMissing(2*kernelRadius+1, channels, wire.Lost)
	g := grid{emit: emit, channels: channels, values: blank.Values[channels:], blank: blank.Values[:channels]}
	copy(g.states[:], blank.States)
	return g
}

func (g *grid) push(position float64, row []float32, state wire.State) {
	const last = 2*kernelRadius - 1
	copy(g.positions[:], g.positions[1:])
	copy(g.states[:], g.states[1:])
	copy(g.values, g.values[g.channels:])
	g.positions[last], g.states[last], g.pending = position, state, true
	copy(g.values[last*g.channels:], row)

	from, to := g.positions[kernelRadius-1], g.positions[kernelRadius]
	for ; g.next < to; g.next++ {
		fraction, state := (g.next-from)/(to-from), g.states[kernelRadius-1]
		if fraction > 0 && state == wire.Good {
			state = g.states[kernelRadius]
		}
		if state != wire.Good {
			g.out.AddMissing(1, g.channels, state)
			continue
		}
		g.interpolate(fraction)
	}
}

func (g *grid) interpolate(fraction float64) {
	g.out.States = append(g.out.States, wire.Good)
	left := g.values[(kernelRadius-1)*g.channels:]
	if fraction <= 0 {
		g.out.Values = append(g.out.Values, left[:g.channels]...)
		return
	}
	var weights [2 * kernelRadius]float64
	var total float64
	for i := range weights {
		x := math.Pi * (float64(i-kernelRadius+1) - fraction)
		weights[i] = math.Sin(x) * math.Sin(x/kernelRadius) / (x * x)
		total += weights[i]
	}
	for c := range g.channels {
		// Working on differences keeps a flat or clipped stretch exactly level.
		var rise float64
		for i, weight := range weights {
			rise += weight / total * float64(g.values[i*g.channels+c]-left[c])
		}
		if math.IsNaN(rise) { // beside a gap
			rise = fraction * float64(left[g.channels+c]-left[c])
		}
		g.out.Values = append(g.out.Values, left[c]+float32(rise))
	}
}

// drain puts out the points up to the last row, and forgets the rows.
func (g *grid) drain() {
	if !g.pending {
		return
	}
	end := math.Nextafter(g.positions[2*kernelRadius-1], math.Inf(1))
	for range 2 * kernelRadius {
		g.push(end, g.blank, wire.Lost)
	}
	g.pending = false
}

func (g *grid) flush() {
	if n := len(g.out.States); n > 0 {
		g.emit(int64(g.next)-int64(n), g.out)
		g.out.Reset()
	}
}

// skip leaves out the points before a position.
func (g *grid) skip(position float64) {
	if position = math.Floor(position); position > g.next {
		g.flush()
		g.next = position
	}
}

// fill puts out rows without signal up to a position.
func (g *grid) fill(position float64, state wire.State) {
	if n := math.Floor(position) - g.next; n > 0 {
		g.out.AddMissing(int(n), g.channels, state)
		g.next += n
	}
}
