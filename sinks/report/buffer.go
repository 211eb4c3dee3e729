package report

import (
	"math"
	"slices"

	"github.com/ecgflow/ecgflow/internal/detect/leads"
	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

const (
	mostLeads = 3
	// finestHz is all that paper can show at 25 mm/s.
	finestHz = 500
)

// A signalBuffer holds the last minutes of the leads that strips show.
type signalBuffer struct {
	*pipeline.History
	source  *ecg.Format
	length  int64 // samples
	columns []int // of the chosen leads in a block
	leads   []string
	part    ecg.Block
	// every so many samples are averaged into one of a trace.
	every   int
	scratch []float32
}

func newSignalBuffer(source *ecg.Format, seconds float64) *signalBuffer {
	t := &signalBuffer{source: source, columns: leads.ForRhythm(source.Leads, mostLeads), every: int(math.Ceil(source.Rate / finestHz))}
	for _, column := range t.columns {
		t.leads = append(t.leads, source.Leads[column])
	}
	t.History = pipeline.NewHistory(&ecg.Format{Rate: source.Rate, Leads: t.leads}, seconds)
	t.length, t.part.Columns = int64(source.Count(seconds))+1, make([][]float32, len(t.leads))
	return t
}

func (t *signalBuffer) suits(f *ecg.Format) bool {
	return f.Rate == t.source.Rate && f.Unit == t.source.Unit && slices.Equal(f.Leads, t.source.Leads)
}

// add appends a block's samples between two indices.
func (t *signalBuffer) add(b *ecg.Block, from, until int64) {
	for i, column := range t.columns {
		t.part.Columns[i] = b.Columns[column][from-b.Start : until-b.Start]
	}
	t.part.Start = from
	t.Add(&t.part)
}

// skipTo marks the samples before an index as lost.
func (t *signalBuffer) skipTo(index int64) {
	count := min(index-t.End(), t.length)
	if count < 0 {
		*t = *newSignalBuffer(t.source, float64(t.length)/t.source.Rate)
		return
	}
	lost := make([]float32, count)
	dsp.Fill(lost, ecg.MissingSample())
	for i := range t.part.Columns {
		t.part.Columns[i] = lost
	}
	t.part.Start = index - count
	t.Add(&t.part)
}

// rate is that of traces, in hertz.
func (t *signalBuffer) rate() float64 { return t.source.Rate / float64(t.every) }

// trace fills dst with a lead from a second on.
func (t *signalBuffer) trace(dst []float32, lead int, from float64) {
	start := int64(t.source.Count(from))
	if t.every == 1 {
		t.Read(dst, lead, start)
		return
	}
	t.scratch = slices.Grow(t.scratch[:0], len(dst)*t.every)[:len(dst)*t.every]
	t.Read(t.scratch, lead, start)
	for i := range dst {
		dst[i] = dsp.Mean(t.scratch[i*t.every:][:t.every])
	}
}

// traces returns room for so many seconds of every lead.
func (t *signalBuffer) traces(seconds float64) [][]float32 {
	traces := make([][]float32, len(t.leads))
	for i := range traces {
		traces[i] = make([]float32, int(seconds*t.rate())+1)
	}
	return traces
}
