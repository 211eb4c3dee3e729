package pipeline

import (
	"slices"
	"time"

	"github.com/ecgflow/ecgflow/internal/alerts"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// takeOver carries on the alerts that an earlier stream or machine left open.
func (p *patient) takeOver(options *FeedOptions) {
	e := p.worker.engine
	open, unseen := e.dispatcher.StreamStarted(p.identity, options.Keeper)
	for _, alert := range unseen {
		e.writeToPlainSinks(p.identity, alert, e.Graph().alertSinks)
	}
	for _, alert := range open {
		switch alert.Alarm {
		case alerts.Unwatched: // the watch finds it in the dispatcher
		case ecg.NoData, alerts.OperatorFailed:
			p.openAlerts.Adopt(alert, runtimeOwner)
		default:
			p.openAlerts.Adopt(alert)
		}
	}
	if len(open) > 0 || p.muteUntil > 0 {
		p.warmUp = alerts.NewWarmUp(time.Duration(p.muteUntil), slices.Concat(open, options.Resolved))
	}
}

// releaseHeldAlerts publishes, after a block, the held steps that are due.
func (p *patient) releaseHeldAlerts() {
	due, over := p.warmUp.Release(time.Duration(p.newest))
	if over {
		p.warmUp = nil
	}
	for _, held := range due {
		p.publish(held.Owner, held.Step, held.Sinks)
	}
}
