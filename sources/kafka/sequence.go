package kafka

import (
	"math"
	"time"

	"github.com/ecgflow/ecgflow/internal/kafka/wire"
)

// A producer should give all the blocks of a stream the same start. One that
// gives each the present time is followed in one of two ways.
const (
	byIndex = "index" // its index counts on, and says where a block belongs
	byStart = "start" // its index is 0, and the start says so
)

// layout is what a successor needs, beside a stream's header, to put its blocks
// where this worker did.
type layout struct {
	// From is the offset of the stream's first block.
	From int64 `json:"from,omitempty"`
	// Clock is the time of sample 0, where the header's start is not.
	Clock time.Time `json:"clock,omitzero"`
	// PlaceBy is byIndex, byStart or empty.
	PlaceBy string `json:"place_by,omitempty"`
}

// sequence tells which blocks belong to a stream, and where.
type sequence struct {
	layout
	header wire.Stream
	order  wire.Order
	end    int64 // of the block added last
}

func (s *source) newSequence(r record) sequence {
	return sequence{layout: r.layout, header: *r.Stream, order: wire.Order{MaxHeld: r.Stream.Samples(s.Lateness.Duration())}}
}

// place returns a block with this stream's header and index, if it belongs to the stream.
func (s *sequence) place(b wire.Block) (wire.Block, bool) {
	placed, since := b, b.Start.Sub(s.header.Start)
	if s.PlaceBy != "" && since > 0 {
		placed.Start = s.header.Start
	}
	if !placed.Equal(s.header) {
		return b, false
	}
	if s.PlaceBy == byStart {
		// Less than half a block off is the clock's jitter. A lost block is a whole one off.
		if placed.Index += int64(math.Round(since.Seconds() * b.Rate)); 2*max(placed.Index-s.end, s.end-placed.Index) < int64(b.Len()) {
			placed.Index = s.end
		}
	}
	return placed, true
}

func (s *sequence) add(placed wire.Block) bool {
	added := s.order.Add(placed)
	if added {
		s.end = placed.End()
	}
	return added
}

// restamped returns the layout in which a block with a later start goes on
// where the one before it ended, if there is one.
func restamped(before, b wire.Block) (layout, bool) {
	if before.End() == 0 || !b.Start.After(before.Start) { // a stream that was taken over may have had no block yet
		return layout{}, false
	}
	for _, by := range []string{byIndex, byStart} {
		s := sequence{layout: layout{PlaceBy: by}, header: before.Stream, end: before.End()}
		if placed, ok := s.place(b); ok && placed.Index == s.end {
			if by == byIndex {
				s.Clock = clockAt(b.Start, b.Index, b.Rate)
			}
			return s.layout, true
		}
	}
	return layout{}, false
}

// clockAt returns the time of sample 0, given that of another.
func clockAt(t time.Time, index int64, rate float64) time.Time {
	return t.Add(-time.Duration(float64(index) / rate * float64(time.Second))).UTC()
}
