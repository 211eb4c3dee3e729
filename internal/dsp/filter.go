package dsp

// A Filter turns a stream into one of the same rate and length. Output i
// belongs to the time of input i, so it may appear only after later input.
// Input must be free of gaps unless the filter comes from [KeepGaps].
type Filter interface {
	// Process appends to dst the output that src completes. They must not overlap.
	Process(dst, src []float32) []float32
	// Flush appends the rest, and makes the filter ready for a new stream.
	Flush(dst []float32) []float32
	// LookAhead is the most samples by which output lags input.
	LookAhead() int
}

// chunk is the number of samples that a filter takes in at a time: enough to
// keep the kernels busy, and little to hold for each patient.
const chunk = 256

// Chain returns a filter that applies the given ones in order. It needs at least one.
func Chain(filters ...Filter) Filter {
	if len(filters) == 1 {
		return filters[0]
	}
	return &chain{first: filters[0], second: Chain(filters[1:]...)}
}

type chain struct {
	first, second Filter
	between       []float32
}

func (c *chain) Process(dst, src []float32) []float32 {
	for len(src) > 0 {
		n := min(len(src), chunk)
		c.between = c.first.Process(c.between[:0], src[:n])
		dst, src = c.second.Process(dst, c.between), src[n:]
	}
	return dst
}

func (c *chain) Flush(dst []float32) []float32 {
	c.between = c.first.Flush(c.between[:0])
	return c.second.Flush(c.second.Process(dst, c.between))
}

func (c *chain) LookAhead() int { return c.first.LookAhead() + c.second.LookAhead() }

// Residual returns a filter that gives its input minus what f makes of it.
func Residual(f Filter) Filter { return &residual{inner: f} }

type residual struct {
	inner   Filter
	waiting []float32
}

func (r *residual) Process(dst, src []float32) []float32 {
	for len(src) > 0 {
		n := min(len(src), chunk)
		r.waiting = append(r.waiting, src[:n]...)
		dst, src = r.subtract(r.inner.Process(dst, src[:n]), len(dst)), src[n:]
	}
	return dst
}

func (r *residual) Flush(dst []float32) []float32 { return r.subtract(r.inner.Flush(dst), len(dst)) }

func (r *residual) LookAhead() int { return r.inner.LookAhead() }

func (r *residual) subtract(dst []float32, from int) []float32 {
	fresh := dst[from:]
	for i, v := range fresh {
		fresh[i] = r.waiting[i] - v
	}
	r.waiting = Drop(r.waiting, len(fresh))
	return dst
}

// sliding is a Filter whose output i is a function of inputs i-before to
// i+after. The first and last samples are held beyond the ends of the stream.
type sliding struct {
	before, after int
	// kernel sets dst[i] from x[i : i+before+after+1]; first marks the start of a stream.
	kernel  func(dst, x []float32, first bool)
	held    []float32
	running bool
}

func (s *sliding) LookAhead() int { return s.after }

func (s *sliding) Process(dst, src []float32) []float32 {
	if len(s.held) == 0 && len(src) > 0 {
		s.held = Repeat(s.held, src[0], s.before)
	}
	for len(src) > 0 {
		n := min(len(src), chunk)
		s.held = append(s.held, src[:n]...)
		dst, src = s.emit(dst), src[n:]
	}
	return dst
}

func (s *sliding) Flush(dst []float32) []float32 {
	if len(s.held) > 0 {
		s.held = Repeat(s.held, s.held[len(s.held)-1], s.after)
		dst = s.emit(dst)
	}
	s.held, s.running = s.held[:0], false
	return dst
}

func (s *sliding) emit(dst []float32) []float32 {
	n := len(s.held) - s.before - s.after
	if n <= 0 {
		return dst
	}
	dst, fresh := Extend(dst, n)
	s.kernel(fresh, s.held, !s.running)
	s.held, s.running = Drop(s.held, n), true
	return dst
}
