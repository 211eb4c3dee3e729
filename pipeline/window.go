package pipeline

import (
	"math"

	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// Windows cuts a stream into windows that begin at multiples of a hop, counted
// from second 0. They tumble if the hop equals the length, and else slide:
//
//	samples  0 1 2 3 4 5 6 7
//	         [-----]           length 4
//	             [-----]       hop 2
//	                 [-----]
type Windows struct {
	env         *Env
	length, hop int64
	started     bool
	next        int64 // where the next window begins
	held        int64 // its samples that came in earlier blocks
	pending     [][]float32
	window      ecg.Block
}

// NewWindows cuts the stream of the given format. length and hop are in seconds,
// and are rounded to whole samples.
func NewWindows(env *Env, format *ecg.Format, length, hop float64) *Windows {
	w := &Windows{env: env, length: int64(max(1, format.Count(length))), hop: int64(max(1, format.Count(hop))),
		pending: make([][]float32, len(format.Leads))}
	for i := range w.pending {
		w.pending[i] = make([]float32, w.length)
	}
	w.window = ecg.Block{Format: format, Columns: make([][]float32, len(format.Leads))}
	return w
}

// Add calls each for every window that the block completes, having called
// [Env.Reached] with the window's end.
func (w *Windows) Add(block *ecg.Block, each func(window *ecg.Block)) {
	if !w.started {
		w.started, w.next = true, (block.Start+w.hop-1)/w.hop*w.hop
	}
	for end := block.End(); w.next+w.length <= end; {
		if w.held == 0 {
			w.view(block.Columns, w.next-block.Start, w.length)
		} else {
			w.hold(block, w.next+w.length)
			w.view(w.pending, 0, w.length)
		}
		w.env.Reached(w.window.Time(int(w.length)))
		each(&w.window)
		w.slide(block.Start)
	}
	w.hold(block, block.End())
}

// Rest returns the samples of the next, incomplete window, or nil if it has none.
func (w *Windows) Rest() *ecg.Block {
	if w.held == 0 {
		return nil
	}
	w.view(w.pending, 0, w.held)
	return &w.window
}

func (w *Windows) view(columns [][]float32, from, count int64) {
	w.window.Start = w.next
	for i, column := range columns {
		w.window.Columns[i] = column[from : from+count]
	}
}

// hold copies the block's samples before end to the pending window.
func (w *Windows) hold(block *ecg.Block, end int64) {
	from := w.next + w.held
	if from >= end {
		return
	}
	for i, column := range block.Columns {
		copy(w.pending[i][w.held:], column[from-block.Start:end-block.Start])
	}
	w.held = end - w.next
}

func (w *Windows) slide(blockStart int64) {
	w.next += w.hop
	w.held = max(0, blockStart-w.next)
	if w.held > 0 {
		for _, column := range w.pending {
			copy(column, column[w.hop:w.hop+w.held])
		}
	}
}

// History keeps the last seconds of a stream, for an operator that looks at
// the signal around an event.
type History struct {
	rings      [][]float32
	first, end int64
}

// NewHistory keeps so many seconds of a stream. To serve beats, that is
// [Env.Lag] plus the time before a beat that is looked at.
func NewHistory(format *ecg.Format, seconds float64) *History {
	h := &History{rings: make([][]float32, len(format.Leads)), first: math.MaxInt64}
	for i := range h.rings {
		h.rings[i] = make([]float32, format.Count(seconds)+1)
	}
	return h
}

// Add appends a block.
func (h *History) Add(block *ecg.Block) {
	size := int64(len(h.rings[0]))
	h.end = block.End()
	h.first = max(min(h.first, block.Start), h.end-size)
	from := max(block.Start, h.first)
	for i, ring := range h.rings {
		fresh := block.Columns[i][from-block.Start:]
		copy(ring, fresh[copy(ring[from%size:], fresh):])
	}
}

// End returns the index that follows the newest sample.
func (h *History) End() int64 { return h.end }

// Read fills dst with a lead's samples from index start on. Those that are no
// longer or not yet held are NaN.
func (h *History) Read(dst []float32, lead int, start int64) {
	from, to := max(start, h.first), min(start+int64(len(dst)), h.end)
	if to-from < int64(len(dst)) || from > to {
		fillMissing(dst)
	}
	if from < to {
		ring, part := h.rings[lead], dst[from-start:to-start]
		copy(part[copy(part, ring[from%int64(len(ring)):]):], ring)
	}
}

func fillMissing(samples []float32) {
	for i := range samples {
		samples[i] = ecg.MissingSample()
	}
}
