package dashboard

import (
	"slices"
	"time"

	"github.com/ecgflow/ecgflow/internal/alerts"
	"github.com/ecgflow/ecgflow/internal/rhythm"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

const (
	keptAlerts = 2000
	// A strip reaches back far enough to show the onset of a VF, a VT or an asystole.
	stripSecondsBefore = 12
	stripSecondsAfter  = 4
)

// alertView is an alert as the page shows it.
type alertView struct {
	ID           string       `json:"id"`
	Patient      string       `json:"patient,omitempty"`
	Alarm        string       `json:"alarm"`
	Priority     ecg.Priority `json:"priority"`
	Message      string       `json:"message,omitempty"`
	Raised       time.Time    `json:"raised"`
	T            float64      `json:"t"`
	Onset        float64      `json:"onset"`
	Active       bool         `json:"active"`
	Resolved     bool         `json:"resolved"`
	Acknowledged bool         `json:"acknowledged"`
	By           string       `json:"by,omitempty"`
	// Strip is growing, complete, or empty if there is none.
	Strip string `json:"strip,omitempty"`

	rank int // of an active alert's alarm in the catalogue
}

func viewOf(a pipeline.ActiveAlert) alertView {
	view := alertView{ID: a.Alert.ID, Patient: shownID(a.Patient), Alarm: a.Alert.Alarm, Priority: a.Alert.Priority,
		Message: a.Alert.Message, Raised: a.Raised, T: a.Alert.T, Onset: a.Alert.Onset,
		Resolved: a.Resolved, Acknowledged: a.Acknowledged, By: a.Alert.By}
	if !finite(view.Onset) {
		view.Onset = view.T
	}
	return view
}

// urgency goes by priority, then by whether the condition still holds, whether
// nobody has seen it and whether it is about the heart, and last by its rank. It is over 1.
func (a *alertView) urgency() int {
	urgency := 1 + a.Priority.Rank()
	for _, worse := range [...]bool{!a.Resolved, !a.Acknowledged, !alerts.Technical(a.Alarm)} {
		if urgency *= 2; worse {
			urgency++
		}
	}
	const ranks = 1 << 16 // more than there are
	return urgency*ranks + a.rank
}

// activeAlerts asks the engine, which also knows those of its last run. The most urgent comes first.
func activeAlerts(e engine, rhythms rhythm.Catalogue) []alertView {
	active := e.ActiveAlerts()
	views := make([]alertView, len(active))
	for i, a := range active {
		views[i] = viewOf(a)
		views[i].Active, views[i].rank = true, rhythms.Rank(a.Alert.Alarm)
	}
	slices.SortStableFunc(views, func(a, b alertView) int { return b.urgency() - a.urgency() })
	return views
}

// alertLog keeps what the engine does not: strips, and alerts that are over.
type alertLog struct {
	byID  map[string]*loggedAlert
	order []*loggedAlert // oldest first
}

type loggedAlert struct {
	alertView
	strip *strip // nil if there was no signal
}

// note records a change of an alert's state. p may be nil.
func (l *alertLog) note(identity *ecg.Patient, step ecg.Alert, p *patient, now time.Time) {
	logged := l.byID[step.ID]
	if logged == nil && step.State == ecg.Firing {
		logged = &loggedAlert{alertView: viewOf(pipeline.ActiveAlert{Patient: identity, Alert: step, Raised: now})}
		if p != nil && p.identity == identity {
			logged.strip = p.cutStrip(step.T)
		}
		l.add(logged)
	}
	switch {
	case logged == nil:
	case step.State == ecg.Acknowledged:
		logged.Acknowledged, logged.By = true, step.By
	case step.State == ecg.Resolved:
		logged.Resolved = true
	}
}

// add makes room by forgetting the oldest alert that has been dealt with, or else the oldest.
func (l *alertLog) add(logged *loggedAlert) {
	if len(l.order) == keptAlerts {
		i := max(0, slices.IndexFunc(l.order, func(a *loggedAlert) bool {
			return a.Resolved && (a.Acknowledged || a.Priority != ecg.High)
		}))
		delete(l.byID, l.order[i].ID)
		l.order = slices.Delete(l.order, i, i+1)
	}
	l.byID[logged.ID], l.order = logged, append(l.order, logged)
}

// withPast sets the state of the active alerts' strips, and appends those that are over, newest first.
func (w *ward) withPast(alerts []alertView) []alertView {
	active := make(map[string]bool, len(alerts))
	w.mutex.Lock()
	defer w.mutex.Unlock()
	for i, a := range alerts {
		if active[a.ID] = true; w.log.byID[a.ID] != nil {
			alerts[i].Strip = w.log.byID[a.ID].strip.state()
		}
	}
	for _, logged := range slices.Backward(w.log.order) {
		// One that is neither has fired since the engine was asked, or is another machine's now.
		if view := logged.alertView; !active[view.ID] && (view.Resolved || view.Acknowledged) {
			view.Strip = logged.strip.state()
			alerts = append(alerts, view)
		}
	}
	return alerts
}

// strip is the signal around an alert.
type strip struct {
	excerpt
	until    int64 // the point at which it is complete
	complete bool
}

// cutStrip returns nil if there is no signal near second t.
func (p *patient) cutStrip(t float64) *strip {
	if p.trace == nil {
		return nil
	}
	s := &strip{excerpt: p.trace.excerpt(p.trace.leads, int64((t-stripSecondsBefore)*p.trace.rate)),
		until: int64((t + stripSecondsAfter) * p.trace.rate)}
	if len(s.Leads[0].Microvolts) == 0 {
		return nil
	}
	if s.grow(p) {
		p.growing = append(p.growing, s)
	}
	return s
}

// grow adds what has come since, and reports whether more is to come.
func (s *strip) grow(p *patient) bool {
	s.complete = !p.trace.extend(&s.excerpt, s.until)
	s.Beats = p.beatsBetween(float64(s.First)/s.Rate, float64(s.until)/s.Rate)
	return !s.complete
}

func (s *strip) state() string {
	switch {
	case s == nil:
		return ""
	case s.complete:
		return "complete"
	}
	return "growing"
}

// strip returns an alert's strip as it is now. Its points are shared, since they are only ever appended to.
func (w *ward) strip(id string) (excerpt, bool) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	logged := w.log.byID[id]
	if logged == nil || logged.strip == nil {
		return excerpt{}, false
	}
	e := logged.strip.excerpt
	e.Leads = slices.Clone(e.Leads)
	return e, true
}
