package lead

import (
	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// A queue holds samples of one lead, from the index start on.
type queue struct {
	start   int64
	samples []float32
}

func (q *queue) end() int64 { return q.start + int64(len(q.samples)) }

// release puts out the samples of all queues from one index up to another, as
// missing where a queue has none, and forgets everything before the second.
func release(out *pipeline.Output, queues []queue, from, to int64) {
	if to <= from {
		return
	}
	for i, column := range out.Extend(from, int(to-from)) {
		q := &queues[i]
		first, last := max(from, q.start), min(to, q.end())
		if first > from || last < to {
			dsp.Fill(column, ecg.MissingSample())
		}
		if first < last {
			copy(column[first-from:], q.samples[first-q.start:last-q.start])
		}
		if last > q.start {
			q.start, q.samples = last, dsp.Drop(q.samples, int(last-q.start))
		}
	}
}
