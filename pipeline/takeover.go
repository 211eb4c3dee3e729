package pipeline

import (
	"slices"
	"time"

	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// settling is how long a new machine's operators may disagree with the previous
// machine's about an alert. They began at another sample, so they decide at slightly other times.
const settling = int64(10 * time.Second)

// takeover holds back the alerts of operators that are warming up. Only where
// each alarm stands at the end counts.
//
//	              muteUntil         settled
//	──── warm-up ─────┼── settling ────┼────▶
//	                  │                └ what contradicts the predecessor goes out
//	                  └ what the predecessor never said goes out
type takeover struct {
	settled int64
	// known holds the predecessor's latest step for each alarm.
	known []ecg.Alert
	held  []heldStep
}

type heldStep struct {
	step  ecg.Alert
	owner string
	sinks []string
	due   int64
}

// takeOver carries on the alerts that an earlier stream or machine left open.
func (p *patient) takeOver(options *FeedOptions) {
	e := p.worker.engine
	open, unseen := e.dispatcher.StreamStarted(p.identity, options.Keeper)
	for _, alert := range unseen {
		e.writeToPlainSinks(p.identity, alert, e.alertSinks)
	}
	for _, alert := range open {
		if alert.Alarm == ecg.NoData || alert.Alarm == alarmOperatorFailed {
			p.openAlerts.Adopt(alert, runtimeOwner)
		} else {
			p.openAlerts.Adopt(alert)
		}
	}
	if len(open) > 0 || p.muteUntil > 0 {
		p.takeover = &takeover{settled: never, known: slices.Concat(open, options.Resolved)}
	}
}

// holds reports whether a step must wait. Either way it replaces any that was waiting.
func (t *takeover) holds(p *patient, next heldStep) bool {
	step := next.step
	t.held = slices.DeleteFunc(t.held, func(h heldStep) bool { return h.owner == next.owner && h.step.Alarm == step.Alarm })
	next.due = p.muteUntil
	if slices.ContainsFunc(t.known, func(known ecg.Alert) bool {
		endsEarly := known.State == ecg.Firing && step.State == ecg.Resolved
		comesBack := known.State == ecg.Resolved && step.State != ecg.Resolved && step.Onset < known.T
		return known.Alarm == step.Alarm && (endsEarly || comesBack)
	}) {
		next.due = never // that is, once settled
	} else if nanoseconds(step.T) > p.muteUntil {
		return false
	}
	t.held = append(t.held, next)
	return true
}

// release lets out the steps that are due, after a block.
func (t *takeover) release(p *patient) {
	if t.settled == never {
		t.settled = max(p.muteUntil, p.newest) + settling
	}
	if p.newest >= t.settled {
		p.takeover = nil
	}
	t.held = slices.DeleteFunc(t.held, func(h heldStep) bool {
		due := p.newest >= min(h.due, t.settled)
		if due {
			p.publish(h.owner, h.step, h.sinks)
		}
		return due
	})
}
