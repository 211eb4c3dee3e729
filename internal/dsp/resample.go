package dsp

import (
	"cmp"
	"fmt"
	"sync"
)

const (
	defaultZeroCrossings = 6 // flat to 0.37 of the lower rate, and 50 dB down from 0.63
	widestRatio          = 1000
	mostTables           = 64 // rates come from outside, so the cache needs a bound
)

// Resamplers makes resamplers to one rate, which share their coefficients. It
// is safe for concurrent use.
type Resamplers struct {
	To float64 // hertz
	// ZeroCrossings is the filter's reach to each side, in periods of the lower
	// rate: 6 if unset, and at least 2. With 10 it is that of SciPy's resample_poly.
	ZeroCrossings int

	mu     sync.Mutex
	tables map[float64]*polyphase
}

// New returns a resampler for one stream at the given rate.
func (rs *Resamplers) New(from float64) (*Resampler, error) {
	if ratio := from / rs.To; !(from > 0 && ratio >= 1.0/widestRatio && ratio <= widestRatio) {
		return nil, fmt.Errorf("cannot resample %g Hz to %g Hz: the rates must be within a factor of %d", from, rs.To, widestRatio)
	}
	rs.mu.Lock()
	defer rs.mu.Unlock()
	p := rs.tables[from]
	if p == nil {
		if rs.tables == nil || len(rs.tables) == mostTables {
			rs.tables = map[float64]*polyphase{}
		}
		p = newPolyphase(from, rs.To, cmp.Or(rs.ZeroCrossings, defaultZeroCrossings))
		rs.tables[from] = p
	}
	r := &Resampler{filter: p, held: make([]float32, 0, 2*p.taps+chunk/4)}
	r.reset()
	return r, nil
}

// A Resampler changes the rate of one stream without aliasing or delay: output k
// is at time k/To. Each run of samples is filtered alone, with its ends held, so
// edges and gaps cause no transient. An output is NaN if any input is missing
// from its time to that of the next, so no gap is lost.
type Resampler struct {
	filter   *polyphase
	held     []float32 // input from the start of the next output's window; empty in a gap
	fraction uint64    // of a sample, by which the next output follows its anchor
	ahead    int       // samples from the next input to that anchor
}

// LookAhead is the most time, in seconds, by which output lags input.
func (r *Resampler) LookAhead() float64 {
	if r.filter.from == r.filter.to {
		return 0
	}
	return float64(r.filter.after) / r.filter.from
}

// StartAt says, before the first sample, that it has the given index and not 0.
// It returns the index of the first output.
func (r *Resampler) StartAt(index int64) int64 {
	r.reset()
	first := r.filter.count(r.fraction, int(index))
	r.advance(first)
	r.ahead -= int(index)
	return int64(first)
}

// Process appends to dst the output that src completes. They must not overlap.
func (r *Resampler) Process(dst, src []float32) []float32 {
	for len(src) > 0 {
		samples, gap, rest := splitRun(src)
		if r.filter.from == r.filter.to {
			dst = appendGap(append(dst, samples...), gap)
		} else {
			dst = r.skip(r.take(dst, samples), gap)
		}
		src = rest
	}
	return dst
}

// Flush appends the remaining output, and makes r ready for a new stream.
func (r *Resampler) Flush(dst []float32) []float32 {
	dst = r.endRun(dst)
	r.reset()
	return dst
}

func (r *Resampler) reset() {
	// Starting half a phase in makes truncation pick the nearest phase.
	r.fraction, r.ahead = 1<<63/uint64(r.filter.phases), 0
}

func (r *Resampler) take(dst, samples []float32) []float32 {
	if len(r.held) == 0 && len(samples) > 0 {
		r.held = Repeat(r.held, samples[0], r.filter.before()-r.ahead)
	}
	r.ahead -= len(samples)
	for rest := samples; len(rest) > 0; {
		n := min(len(rest), cap(r.held)-len(r.held))
		dst, rest = r.emit(dst, append(r.held, rest[:n]...)), rest[n:]
		if start := len(samples) - len(rest) - len(r.held); start >= 0 && len(rest) > 0 {
			return r.emit(dst, samples[start:]) // the rest of a long block needs no copying
		}
	}
	return dst
}

// emit appends the groups whose windows lie within x, and holds what later ones need.
func (r *Resampler) emit(dst, x []float32) []float32 {
	if n := roundUp(r.filter.count(r.fraction, len(x)-r.filter.taps+1), group); n > 0 {
		var fresh []float32
		dst, fresh = Extend(dst, n)
		r.filter.apply(fresh, x, r.fraction)
		x = x[r.advance(n):]
	}
	r.held = append(r.held[:0], x...)
	return dst
}

// advance moves on by n outputs and returns the input samples passed.
func (r *Resampler) advance(n int) int {
	next := position{0, r.fraction}.advance(r.filter.step, n)
	r.fraction = next.fraction
	r.ahead += int(next.whole)
	return int(next.whole)
}

func (r *Resampler) endRun(dst []float32) []float32 {
	if len(r.held) == 0 {
		return dst
	}
	due, end := r.filter.count(r.fraction, -r.ahead), *r
	dst = end.emit(dst, Repeat(r.held, r.held[len(r.held)-1], r.filter.after))[:len(dst)+due]
	r.advance(due)
	r.held = r.held[:0]
	return dst
}

func (r *Resampler) skip(dst, gap []float32) []float32 {
	if len(gap) == 0 {
		return dst
	}
	before := len(dst)
	dst = r.endRun(dst)
	if len(dst) > before && r.ahead > 0 {
		dst[len(dst)-1] = mark(gap[0]) // the gap begins before the next output
	}
	for ; r.ahead < len(gap); r.advance(1) {
		dst = append(dst, mark(gap[r.ahead]))
	}
	r.ahead -= len(gap)
	return dst
}
