package dashboard

import (
	"math"
	"slices"
	"time"

	"github.com/ecgflow/ecgflow/internal/rhythm"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

const (
	// A patient is stale after this much silence, besides the length of a block.
	staleAfter      = 2500 * time.Millisecond
	staleBeatsAfter = 5 * time.Second
	longestBlock    = 10 * time.Second
	// rateExpirySeconds is how long a heart rate is shown without a newer one.
	rateExpirySeconds = 15
)

// The states of a patient's stream.
const (
	live  = "live"
	stale = "stale"
	ended = "ended"
)

// summary is a patient's tile. It has a rate, rhythm and quality only while the stream is live.
type summary struct {
	ID        string     `json:"id"`
	Status    string     `json:"status"`
	SilentFor float64    `json:"silent_for,omitempty"`
	HasSignal bool       `json:"has_signal"`
	Unwatched bool       `json:"unwatched,omitempty"`
	HeartRate *float64   `json:"heart_rate,omitempty"`
	Rhythm    string     `json:"rhythm,omitempty"`
	Quality   string     `json:"quality,omitempty"`
	Alert     *alertView `json:"alert,omitempty"`
	Alerts    int        `json:"alerts,omitempty"`

	sortKey string
}

func (p *patient) summary(at time.Time, rhythms rhythm.Catalogue) summary {
	s := summary{ID: p.id, sortKey: p.sortKey, Status: p.status(at), HasSignal: p.trace != nil}
	if s.Status != live {
		s.SilentFor = math.Floor(at.Sub(p.lastData).Seconds())
		return s
	}
	if len(p.quality.Leads) > 0 {
		s.Quality = p.quality.Best().String()
	}
	for _, f := range p.findings {
		if f.until >= p.now && (s.Rhythm == "" || rhythms.Rank(f.rhythm) > rhythms.Rank(s.Rhythm)) {
			s.Rhythm = f.rhythm
		}
	}
	countable := s.Rhythm != ecg.VF && !ecg.Unreadable(s.Rhythm) && p.quality.Best() < ecg.Detached
	for _, m := range p.measurements {
		outdated := p.now-m.T > rateExpirySeconds || p.quality.Best() == ecg.Flat && m.Value > 0
		if rate := m.Value; m.Name == heartRate && countable && finite(rate) && !outdated {
			s.HeartRate = &rate
		}
	}
	return s
}

func (p *patient) status(at time.Time) string {
	limit := staleAfter + min(p.blockLength, longestBlock)
	if p.trace == nil {
		limit = staleBeatsAfter
	}
	switch {
	case p.ended:
		return ended
	case at.Sub(p.lastData) > limit:
		return stale
	}
	return live
}

// urgency puts patients with an alert first, then those who have fallen silent, and last those who have left.
func (s *summary) urgency() int {
	switch {
	case s.Alert != nil:
		return s.Alert.urgency()
	case s.Status == stale:
		return 1
	case s.Status == ended:
		return -1
	}
	return 0
}

// leadState returns how usable one of the traced leads is, if that is known.
func (p *patient) leadState(lead traceLead) (ecg.LeadState, bool) {
	if lead.column >= len(p.quality.Leads) {
		return ecg.Good, false
	}
	return p.quality.Leads[lead.column], true
}

// tileLead returns the first lead that shows anything, as a list of one. Noise
// does not change the choice, or the tile would keep switching.
func (p *patient) tileLead() []traceLead {
	best, bestState := 0, ecg.Missing
	for i, lead := range p.trace.leads {
		state, _ := p.leadState(lead)
		if state = max(state, ecg.Clipped); state < bestState {
			best, bestState = i, state
		}
	}
	return p.trace.leads[best : best+1]
}

// detail is what is shown of one patient besides the tile.
type detail struct {
	Start        time.Time         `json:"start,omitzero"`
	T            float64           `json:"t"`
	LeadQuality  map[string]string `json:"lead_quality"`
	Measurements []measurementView `json:"measurements"`
	Trend        trendView         `json:"trend"`
}

type measurementView struct {
	Name  string   `json:"name"`
	Lead  string   `json:"lead,omitempty"`
	T     float64  `json:"t"`
	Value *float64 `json:"value,omitempty"`
	Unit  string   `json:"unit,omitempty"`
	Text  string   `json:"text,omitempty"`
}

type trendView struct {
	Step      float64 `json:"step"`
	End       float64 `json:"end"`
	HeartRate points  `json:"heart_rate"`
}

func (p *patient) detail() *detail {
	d := &detail{Start: p.identity.Start, T: p.now, LeadQuality: map[string]string{}, Measurements: []measurementView{},
		Trend: trendView{trendStepSeconds, float64(p.trendEnd * trendStepSeconds), slices.Clone(p.trend)}}
	if p.trace != nil {
		for _, lead := range p.trace.leads {
			if state, known := p.leadState(lead); known {
				d.LeadQuality[lead.name] = state.String()
			}
		}
	}
	for _, m := range p.measurements {
		view := measurementView{Name: m.Name, Lead: m.Lead, T: m.T, Unit: m.Unit, Text: m.Text}
		if finite(m.Value) {
			view.Value = &m.Value
		}
		d.Measurements = append(d.Measurements, view)
	}
	return d
}
