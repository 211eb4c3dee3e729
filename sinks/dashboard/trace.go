package dashboard

import (
	"math"
	"slices"
	"strconv"

	"github.com/ecgflow/ecgflow/internal/detect/leads"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

const (
	traceSeconds     = 20
	highestTraceRate = 200 // Hz; about a sample for each pixel of the widest trace
	baselineHertz    = 0.25

	missing = math.MinInt16 // a point with no sample
)

// trace keeps the last seconds of a signal as a screen needs them: without the
// baseline, in whole microvolts, and thinned to one point for a few samples.
type trace struct {
	rate       float64 // points a second
	thinning   int64   // samples a point
	smoothing  float32 // the share of a sample that goes into the baseline
	calibrated bool
	leads      []traceLead
	first      int64 // the earliest point written
	next       int64 // the sample that is due
}

type traceLead struct {
	name     string
	column   int
	ring     []int16
	baseline float32 // NaN after a gap
	peak     float32 // of the point being made; NaN while it has no sample
}

func newTrace(format *ecg.Format, mostLeads int) *trace {
	thinning := math.Ceil(format.Rate / highestTraceRate)
	t := &trace{rate: format.Rate / thinning, thinning: int64(thinning), calibrated: format.Unit != "",
		smoothing: float32(1 - math.Exp(-2*math.Pi*baselineHertz/format.Rate))}
	for column, name := range format.Leads {
		place := len(t.leads)
		if leads.IsII(name) {
			place = 0
		}
		t.leads = slices.Insert(t.leads, place, traceLead{name: name, column: column})
	}
	t.leads = slices.Clone(t.leads[:min(mostLeads, len(t.leads))])
	for i := range t.leads {
		t.leads[i].ring = make([]int16, int(math.Ceil(traceSeconds*t.rate)))
	}
	return t
}

func (t *trace) capacity() int64 { return int64(len(t.leads[0].ring)) }

// end returns the point that follows the newest.
func (t *trace) end() int64 { return t.next / t.thinning }

func (t *trace) add(block *ecg.Block) {
	if block.Start != t.next || t.next == 0 {
		t.skipTo(block.Start)
	}
	for i := range t.leads {
		lead := &t.leads[i]
		slot, left := t.end()%t.capacity(), t.thinning-t.next%t.thinning
		for _, sample := range block.Columns[lead.column] {
			lead.take(sample, t.smoothing)
			if left--; left == 0 {
				lead.ring[slot], lead.peak, left = microvoltsOf(lead.peak), ecg.MissingSample(), t.thinning
				if slot++; slot == int64(len(lead.ring)) {
					slot = 0
				}
			}
		}
	}
	t.next = block.End()
}

// skipTo leaves a gap where blocks were dropped.
func (t *trace) skipTo(sample int64) {
	resume := sample / t.thinning
	if t.next == 0 || sample < t.next || resume-t.end() >= t.capacity() {
		t.first, t.next = resume, sample
	}
	for i := range t.leads {
		lead := &t.leads[i]
		lead.baseline, lead.peak = ecg.MissingSample(), ecg.MissingSample()
		for point := t.end(); point < resume; point++ {
			lead.ring[point%t.capacity()] = missing
		}
	}
	t.next = sample
}

// take keeps the sample farthest from the baseline, so that thinning blunts no R wave.
func (l *traceLead) take(sample, smoothing float32) {
	height := sample - l.baseline
	if height-height != 0 { // a gap, or the first sample after one
		l.baseline, height = sample, sample-sample
	} else {
		l.baseline += smoothing * height
	}
	if l.peak != l.peak || height*height > l.peak*l.peak {
		l.peak = height
	}
}

func microvoltsOf(millivolts float32) int16 {
	if millivolts != millivolts {
		return missing
	}
	return int16(math.Round(float64(max(-math.MaxInt16, min(millivolts*1000, math.MaxInt16)))))
}

// excerpt is a copy of part of a trace.
type excerpt struct {
	Rate float64 `json:"rate"`
	// First is the index of the first point, which is at second First/Rate.
	First      int64         `json:"first"`
	Calibrated bool          `json:"calibrated"`
	Leads      []excerptLead `json:"leads"`
	Beats      []beat        `json:"beats,omitempty"`
}

type excerptLead struct {
	Name       string `json:"name"`
	Microvolts points `json:"microvolts"`
}

// excerpt copies what is held of some of the trace's leads, from a point on.
func (t *trace) excerpt(leads []traceLead, from int64) excerpt {
	e := excerpt{Rate: t.rate, Calibrated: t.calibrated, First: min(max(from, t.first, t.end()-t.capacity()), t.end())}
	for _, lead := range leads {
		e.Leads = append(e.Leads, excerptLead{lead.name, lead.appendPoints(nil, e.First, t.end())})
	}
	return e
}

// extend continues an excerpt of all leads up to a point, and reports whether more can follow.
func (t *trace) extend(e *excerpt, until int64) bool {
	from := e.First + int64(len(e.Leads[0].Microvolts))
	if from < max(t.first, t.end()-t.capacity()) {
		return false
	}
	for i, lead := range t.leads {
		e.Leads[i].Microvolts = lead.appendPoints(e.Leads[i].Microvolts, from, min(until, t.end()))
	}
	return t.end() < until
}

func (l *traceLead) appendPoints(dst points, from, to int64) points {
	dst = slices.Grow(dst, int(max(0, to-from)))
	for point := from; point < to; point++ {
		dst = append(dst, l.ring[point%int64(len(l.ring))])
	}
	return dst
}

// points are numbers in JSON, and null where missing.
type points []int16

func (p points) MarshalJSON() ([]byte, error) {
	text := append(make([]byte, 0, 2+5*len(p)), '[')
	for i, point := range p {
		if i > 0 {
			text = append(text, ',')
		}
		if point == missing {
			text = append(text, "null"...)
		} else {
			text = strconv.AppendInt(text, int64(point), 10)
		}
	}
	return append(text, ']'), nil
}
