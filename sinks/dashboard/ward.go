package dashboard

import (
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/ecgflow/ecgflow/internal/rhythm"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

const (
	// keepEnded is how long a patient whose stream has ended stays in view.
	keepEnded  = 10 * time.Minute
	sweepEvery = time.Minute
)

// ward is all that the view remembers. Its mutex is held only to copy, never
// to sort, encode or send.
type ward struct {
	leads   int
	started time.Time

	mutex    sync.Mutex
	patients map[string]*patient
	log      alertLog
	streams  int64
	swept    time.Time
}

func newWard(leads int) *ward {
	now := time.Now()
	// Streams are numbered from the clock, so that no number comes again after a restart.
	return &ward{leads: leads, started: now, streams: now.UnixMicro(), patients: map[string]*patient{},
		log: alertLog{byID: map[string]*loggedAlert{}}}
}

func (w *ward) Write(r *pipeline.Record) error {
	id, now := shownID(r.Patient), time.Now()
	w.mutex.Lock()
	defer w.mutex.Unlock()
	p := w.patients[id]
	switch alert, isAlert := r.Event.(ecg.Alert); {
	case r.Begin:
		w.admit(id, r, now)
	case isAlert:
		w.log.note(r.Patient, alert, p, now)
	case p == nil:
	case r.End:
		p.end(now)
	default:
		p.take(r, now)
	}
	return nil
}

func (w *ward) admit(id string, r *pipeline.Record, now time.Time) {
	w.streams++
	p := &patient{id: id, sortKey: sortKey(id), identity: r.Patient, stream: w.streams, lastData: now}
	if p.signal = slices.IndexFunc(r.Formats, func(f *ecg.Format) bool { return f.Kind == ecg.Signal }); p.signal >= 0 {
		p.trace = newTrace(r.Formats[p.signal], w.leads)
	}
	if old := w.patients[id]; old != nil {
		if old.end(now); old.identity == r.Patient {
			p.trend, p.trendEnd = old.trend, old.trendEnd
		}
	}
	w.patients[id] = p
}

func (w *ward) Flush() error {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	if now := time.Now(); now.Sub(w.swept) >= sweepEvery {
		w.swept = now
		maps.DeleteFunc(w.patients, func(_ string, p *patient) bool { return p.ended && now.Sub(p.lastData) > keepEnded })
	}
	return nil
}

// summaries returns every patient's tile, in no order and without alerts.
func (w *ward) summaries(rhythms rhythm.Catalogue) []summary {
	now := time.Now()
	w.mutex.Lock()
	defer w.mutex.Unlock()
	all := make([]summary, 0, len(w.patients))
	for _, p := range w.patients {
		all = append(all, p.summary(now, rhythms))
	}
	return all
}

// detail returns nil for a patient who is not known.
func (w *ward) detail(id string) *detail {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	if p := w.patients[id]; p != nil {
		return p.detail()
	}
	return nil
}

type traceView struct {
	Patient string `json:"patient"`
	Stream  int64  `json:"stream"`
	excerpt
}

// trace returns a patient's points from one on, or false if there is no signal.
func (w *ward) trace(id string, from int64, allLeads bool) (traceView, bool) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	p := w.patients[id]
	if p == nil || p.trace == nil {
		return traceView{}, false
	}
	if !allLeads {
		return traceView{id, p.stream, p.trace.excerpt(p.tileLead(), from)}, true
	}
	view := traceView{id, p.stream, p.trace.excerpt(p.trace.leads, from)}
	view.Beats = slices.Clone(p.beats)
	return view, true
}

// shownID returns an id that survives JSON, which would merge all that differ only in invalid bytes.
func shownID(patient *ecg.Patient) string {
	if utf8.ValidString(patient.ID) {
		return patient.ID
	}
	return strconv.Quote(patient.ID)
}

// sortKey pads numbers, so that bed-2 comes before bed-10. No two ids share a key.
func sortKey(id string) string {
	const width = 12
	var key strings.Builder
	for rest := strings.ToLower(id); rest != ""; {
		digits := len(rest) - len(strings.TrimLeft(rest, "0123456789"))
		if digits > 0 {
			key.WriteString(strings.Repeat("0", max(0, width-digits)))
		}
		taken := max(digits, 1)
		key.WriteString(rest[:taken])
		rest = rest[taken:]
	}
	return key.String() + "\x00" + id
}
