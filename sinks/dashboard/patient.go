package dashboard

import (
	"math"
	"slices"
	"time"

	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

const (
	keptBeats        = 64
	keptMeasurements = 24
	trendPoints      = 180
	trendStepSeconds = 10
	// briefSeconds is how long a rhythm is named that was over by the time it was found.
	briefSeconds = 8

	heartRate = "heart_rate"
)

// patient is what the view remembers of one stream. Its size is bounded.
type patient struct {
	id, sortKey string
	identity    *ecg.Patient
	stream      int64 // differs each time the patient's samples start anew

	now          float64       // how far the stream has been read
	lastData     time.Time     // when the last samples came or, without a signal, the last beat
	blockLength  time.Duration // of the last block
	ended        bool
	signal       int    // the stream that is traced
	trace        *trace // nil with beats alone
	quality      ecg.Quality
	findings     []finding
	beats        []beat
	measurements []ecg.Measurement // the latest of each name and lead
	trend        points            // the heart rate; the last is for step trendEnd-1
	trendEnd     int64
	growing      []*strip
}

// finding is a rhythm that is shown up to a second of the stream.
type finding struct {
	rhythm string
	until  float64
}

type beat struct {
	T     float64 `json:"t"`
	Label label   `json:"label"`
}

type label byte

func (l label) MarshalText() ([]byte, error) {
	if l < 'A' || l > 'Z' {
		l = 'N'
	}
	return []byte{byte(l)}, nil
}

func (p *patient) take(r *pipeline.Record, at time.Time) {
	p.now = max(p.now, r.Now)
	if r.Block != nil && p.trace != nil && r.Block.Stream == p.signal {
		p.lastData, p.blockLength = at, pipeline.Seconds(float64(r.Block.Len())/r.Block.Format.Rate).Duration()
		p.trace.add(r.Block)
		p.growing = slices.DeleteFunc(p.growing, func(s *strip) bool { return !s.grow(p) })
	}
	switch e := r.Event.(type) {
	case ecg.Beat:
		if p.trace == nil {
			p.lastData = at
		}
		// Both the detector and the classifier may be inputs. The later label counts.
		if i := slices.IndexFunc(p.beats, func(b beat) bool { return b.T == e.T }); i >= 0 {
			p.beats[i].Label = label(e.Label)
		} else if finite(e.T) {
			p.beats = push(p.beats, beat{e.T, label(e.Label)}, keptBeats)
		}
	case ecg.Quality:
		p.quality = e
	case ecg.Episode:
		p.noteEpisode(e)
	case ecg.Measurement:
		p.noteMeasurement(e)
	}
}

// end frees the signal.
func (p *patient) end(at time.Time) {
	for _, s := range p.growing {
		s.complete = true
	}
	p.ended, p.lastData, p.trace, p.beats, p.growing = true, at, nil, nil, nil
}

func (p *patient) noteEpisode(e ecg.Episode) {
	wasOpen := slices.Contains(p.findings, finding{e.Rhythm, math.Inf(1)})
	p.findings = slices.DeleteFunc(p.findings, func(f finding) bool { return f.rhythm == e.Rhythm || f.until < p.now })
	if e.Open {
		p.findings = append(p.findings, finding{e.Rhythm, math.Inf(1)})
	} else if !wasOpen {
		p.findings = append(p.findings, finding{e.Rhythm, p.now + briefSeconds})
	}
}

func (p *patient) noteMeasurement(m ecg.Measurement) {
	if !finite(m.T) {
		return
	}
	p.measurements = slices.DeleteFunc(p.measurements, func(old ecg.Measurement) bool { return old.Name == m.Name && old.Lead == m.Lead })
	if finite(m.Value) || m.Text != "" {
		p.measurements = push(p.measurements, m, keptMeasurements)
	}
	if step := int64(m.T / trendStepSeconds); m.Name == heartRate && finite(m.Value) && step >= p.trendEnd-1 {
		for range max(0, min(step+1-p.trendEnd, trendPoints)) {
			p.trend = push(p.trend, missing, trendPoints)
		}
		if p.trendEnd = step + 1; len(p.trend) > 0 {
			p.trend[len(p.trend)-1] = int16(max(0, min(m.Value, math.MaxInt16)))
		}
	}
}

// beatsBetween copies the beats of a span of seconds.
func (p *patient) beatsBetween(from, to float64) []beat {
	return slices.DeleteFunc(slices.Clone(p.beats), func(b beat) bool { return b.T < from || b.T > to })
}

// push appends to a list, and drops the oldest item of one that is full.
func push[T any](list []T, item T, limit int) []T {
	if len(list) == limit {
		list = slices.Delete(list, 0, 1)
	}
	return append(list, item)
}

func finite(v float64) bool { return v-v == 0 }
