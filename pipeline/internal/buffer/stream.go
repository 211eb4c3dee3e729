// Package buffer holds the samples and events that are on their way from one
// node of a patient's graph to the next. Only that patient's worker uses them,
// so nothing here locks.
//
// Times are nanoseconds of the stream, and say when something became known, not
// what it is about. A frontier is the time before which nothing more will come.
package buffer

import (
	"math"
	"slices"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// Never is a stream time that is not reached.
const Never = int64(math.MaxInt64)

// newSamples returns memory with Arrow's 64-byte alignment.
func newSamples(count int) []float32 {
	return arrow.Float32Traits.CastFromBytes(memory.NewGoAllocator().Allocate(arrow.Float32Traits.BytesRequired(count)))
}

// Stream holds the samples of one edge that some reader has yet to see. All
// readers share its Arrow buffers.
type Stream struct {
	Format ecg.Format
	period float64 // nanoseconds per sample
	// wholePeriod is period if that is a whole number, which spares conversions, and else 0.
	wholePeriod int64
	Lag         int64 // nanoseconds from a sample being read at the source to its being known here

	Started    bool
	first, End int64 // the indices held
	Complete   int64 // when the last sample held became known
	Frontier   int64 // when the next will
	columns    [][]float32
	tail       [][]float32
	readers    []*Reader
}

// NewStream returns an empty stream, which may begin at any index.
func NewStream(format ecg.Format) *Stream {
	leads := len(format.Leads)
	s := &Stream{Format: format, period: 1e9 / format.Rate, columns: make([][]float32, leads), tail: make([][]float32, leads)}
	if s.period == math.Trunc(s.period) {
		s.wholePeriod = int64(s.period)
	}
	return s
}

// Leads returns the number of columns.
func (s *Stream) Leads() int { return len(s.columns) }

// KnownAt returns when the samples before index count are all known.
func (s *Stream) KnownAt(count int64) int64 {
	if s.wholePeriod > 0 {
		return count*s.wholePeriod + s.Lag
	}
	return int64(float64(float64(count)*s.period)+0.5) + s.Lag
}

// KnownBy returns the end of the samples that are known at time t.
func (s *Stream) KnownBy(t int64) int64 {
	if t >= s.Complete {
		return s.End
	}
	count := int64(float64(t-s.Lag)/s.period) + 1
	for s.KnownAt(count) > t {
		count--
	}
	return count
}

// Extend makes room for count more samples and returns it.
func (s *Stream) Extend(start int64, count int) [][]float32 {
	if !s.Started {
		s.Started, s.first, s.End = true, start, start
		for _, r := range s.readers {
			r.Next = start
		}
	}
	keep := s.End
	for _, r := range s.readers {
		keep = min(keep, r.Next)
	}
	if keep == s.End {
		s.first = keep
	}
	if int(s.End-s.first)+count > len(s.columns[0]) {
		s.makeRoom(keep, count)
	}
	held := int(s.End - s.first)
	for i, column := range s.columns {
		s.tail[i] = column[held : held+count : held+count]
	}
	s.End += int64(count)
	s.Complete, s.Frontier = s.KnownAt(s.End), s.KnownAt(s.End+1)
	return s.tail
}

// makeRoom drops the samples before keep, and grows the buffers if that is not enough.
func (s *Stream) makeRoom(keep int64, count int) {
	from, to := int(keep-s.first), int(s.End-s.first)
	s.first = keep
	need := 2*(to-from) + count // slack keeps a slow reader from causing a copy per block
	for i, column := range s.columns {
		if need > len(column) {
			s.columns[i] = newSamples(need + need/4)
		}
		if to > from {
			copy(s.columns[i], column[from:to])
		}
	}
}

// Reader is one node's place in a stream.
type Reader struct {
	Stream *Stream
	Next   int64
	Block  ecg.Block
}

// NewReader starts at the next sample. place becomes the Stream of its blocks.
func (s *Stream) NewReader(place int) *Reader {
	r := &Reader{Stream: s, Next: s.End,
		Block: ecg.Block{Format: &s.Format, Stream: place, Columns: make([][]float32, len(s.columns))}}
	s.readers = append(s.readers, r)
	return r
}

// Close stops the stream from keeping samples for this reader.
func (r *Reader) Close() {
	r.Stream.readers = slices.DeleteFunc(r.Stream.readers, func(other *Reader) bool { return other == r })
}

// Take returns the samples up to end as a block, without copying them.
func (r *Reader) Take(end int64) *ecg.Block {
	from, to := r.Next-r.Stream.first, end-r.Stream.first
	for i, column := range r.Stream.columns {
		r.Block.Columns[i] = column[from:to:to]
	}
	r.Block.Start, r.Next = r.Next, end
	return &r.Block
}
