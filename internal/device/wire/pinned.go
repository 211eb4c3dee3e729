package wire

import "math"

const (
	// pinnedSeconds at one end of the range are longer than any clipped wave lasts,
	// and end before the missing beats would count as a pause.
	pinnedSeconds = 0.5
	// pinnedWithinMV allows for noise, and for an amplifier that stops just short of its supply.
	pinnedWithinMV = 0.05
)

// Range holds the two ends of what a channel's converter can give, in the
// channel's unit. They are equal if that is not known.
type Range [2]float64

// end returns 1 or 2 if a value is at that end, and else 0.
func (r Range) end(value float32) int {
	for i, end := range r {
		if r[0] != r[1] && math.Abs(float64(value)-end) <= pinnedWithinMV {
			return i + 1
		}
	}
	return 0
}

// PinWatch finds leads that are off on a device that does not report it. An open
// input often drives the amplifier to the end of its range, where a still heart
// would leave it near the middle.
type PinWatch struct {
	ranges []Range
	ends   []int // where each channel is
	since  []int // and for how many rows
	rows   int
}

// NewPinWatch follows one connection's stream, whose rows come at about this rate in Hz.
func NewPinWatch(stream Stream, rate float64) *PinWatch {
	if stream.Kind != ECG {
		return &PinWatch{}
	}
	n := len(stream.Ranges)
	return &PinWatch{ranges: stream.Ranges, ends: make([]int, n), since: make([]int, n), rows: int(math.Ceil(pinnedSeconds * rate))}
}

// Mark turns the rows in which every lead is pinned into LeadOff.
func (w *PinWatch) Mark(rows Rows) {
	channels := len(w.ranges)
	for i, state := range rows.States {
		if state != Good || channels == 0 {
			continue
		}
		row, pinned := rows.Values[i*channels:][:channels], true
		for c, value := range row {
			if end := w.ranges[c].end(value); end != w.ends[c] {
				w.ends[c], w.since[c] = end, 0
			}
			w.since[c] = min(w.since[c], w.rows) + 1
			pinned = pinned && w.ends[c] != 0 && w.since[c] > w.rows
		}
		if pinned {
			rows.States[i] = LeadOff
			for c := range row {
				row[c] = float32(math.NaN())
			}
		}
	}
}
