package pipeline

import (
	"math"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// newSamples returns memory with Arrow's 64-byte alignment.
func newSamples(count int) []float32 {
	return arrow.Float32Traits.CastFromBytes(memory.NewGoAllocator().Allocate(arrow.Float32Traits.BytesRequired(count)))
}

// stream holds the samples of one edge that some reader has yet to see. All
// readers share its Arrow buffers.
type stream struct {
	format ecg.Format
	period float64 // nanoseconds per sample
	// wholePeriod is period if that is a whole number, which spares conversions, and else 0.
	wholePeriod int64
	lag         int64 // nanoseconds from a sample being read at the source to its being known here

	started    bool
	first, end int64 // the indices held
	complete   int64 // when the last sample held became known
	frontier   int64 // when the next will
	columns    [][]float32
	tail       [][]float32
	readers    []*reader
}

func newStream(format ecg.Format) *stream {
	leads := len(format.Leads)
	s := &stream{format: format, period: 1e9 / format.Rate, columns: make([][]float32, leads), tail: make([][]float32, leads)}
	if s.period == math.Trunc(s.period) {
		s.wholePeriod = int64(s.period)
	}
	return s
}

// knownAt returns when the samples before index count are all known.
func (s *stream) knownAt(count int64) int64 {
	if s.wholePeriod > 0 {
		return count*s.wholePeriod + s.lag
	}
	return int64(float64(float64(count)*s.period)+0.5) + s.lag
}

// knownBy returns the end of the samples that are known at time t.
func (s *stream) knownBy(t int64) int64 {
	if t >= s.complete {
		return s.end
	}
	count := int64(float64(t-s.lag)/s.period) + 1
	for s.knownAt(count) > t {
		count--
	}
	return count
}

// extend makes room for count more samples and returns it.
func (s *stream) extend(start int64, count int) [][]float32 {
	if !s.started {
		s.started, s.first, s.end = true, start, start
		for _, r := range s.readers {
			r.next = start
		}
	}
	keep := s.end
	for _, r := range s.readers {
		keep = min(keep, r.next)
	}
	if keep == s.end {
		s.first = keep
	}
	if int(s.end-s.first)+count > len(s.columns[0]) {
		s.makeRoom(keep, count)
	}
	held := int(s.end - s.first)
	for i, column := range s.columns {
		s.tail[i] = column[held : held+count : held+count]
	}
	s.end += int64(count)
	s.complete, s.frontier = s.knownAt(s.end), s.knownAt(s.end+1)
	return s.tail
}

// makeRoom drops the samples before keep, and grows the buffers if that is not enough.
func (s *stream) makeRoom(keep int64, count int) {
	from, to := int(keep-s.first), int(s.end-s.first)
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

// reader is one node's place in a stream.
type reader struct {
	stream *stream
	next   int64
	block  ecg.Block
}

func (s *stream) newReader(place int) *reader {
	r := &reader{stream: s, next: s.end,
		block: ecg.Block{Format: &s.format, Stream: place, Columns: make([][]float32, len(s.columns))}}
	s.readers = append(s.readers, r)
	return r
}

// take returns the samples up to end as a block, without copying them.
func (r *reader) take(end int64) *ecg.Block {
	from, to := r.next-r.stream.first, end-r.stream.first
	for i, column := range r.stream.columns {
		r.block.Columns[i] = column[from:to:to]
	}
	r.block.Start, r.next = r.next, end
	return &r.block
}
