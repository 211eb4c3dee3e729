package alerts

import (
	"math"
	"slices"
	"time"

	"github.com/ecgflow/ecgflow/internal/config"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

const (
	// settling is how long new operators may disagree with the previous ones
	// about an alert. They began at another sample, so they decide at slightly
	// different times.
	settling = 10 * time.Second
	never    = time.Duration(math.MaxInt64)
)

// WarmUp holds back the alerts of operators that have taken over a patient from
// another machine or an earlier stream, and are replaying its last seconds. Of
// each alarm only the last step counts. Times are those of the stream.
//
//	              muteUntil         settled
//	──── replay ──────┼── settling ────┼────▶
//	                  │                └ steps that contradict the known ones go out
//	                  └ steps that are new go out
type WarmUp struct {
	muteUntil, settled time.Duration
	known              []ecg.Alert
	held               []HeldStep
}

// HeldStep is a step with the arguments that Hold was given for it.
type HeldStep struct {
	Owner string
	Step  ecg.Alert
	Sinks []string
	due   time.Duration
}

// NewWarmUp takes the time up to which everything has been sent already, and the
// latest step sent for each alarm.
func NewWarmUp(muteUntil time.Duration, known []ecg.Alert) *WarmUp {
	return &WarmUp{muteUntil: muteUntil, settled: never, known: known}
}

// Hold reports whether a step must wait. Either way it replaces any that was waiting.
func (w *WarmUp) Hold(owner string, step ecg.Alert, sinks []string) bool {
	w.held = slices.DeleteFunc(w.held, func(h HeldStep) bool { return h.Owner == owner && h.Step.Alarm == step.Alarm })
	due := w.muteUntil
	if slices.ContainsFunc(w.known, func(known ecg.Alert) bool {
		endsEarly := known.State == ecg.Firing && step.State == ecg.Resolved
		comesBack := known.State == ecg.Resolved && step.State != ecg.Resolved && step.Onset < known.T
		return known.Alarm == step.Alarm && (endsEarly || comesBack)
	}) {
		due = never // that is, once settled
	} else if config.Seconds(step.T).Duration() > w.muteUntil {
		return false
	}
	w.held = append(w.held, HeldStep{owner, step, sinks, due})
	return true
}

// Release returns the steps that are due now, and whether the warm-up is over.
func (w *WarmUp) Release(now time.Duration) (due []HeldStep, over bool) {
	if w.settled == never {
		w.settled = max(w.muteUntil, now) + settling
	}
	w.held = slices.DeleteFunc(w.held, func(h HeldStep) bool {
		if now < min(h.due, w.settled) {
			return false
		}
		due = append(due, h)
		return true
	})
	return due, now >= w.settled
}
