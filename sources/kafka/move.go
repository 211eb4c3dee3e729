package kafka

import (
	"context"

	"github.com/ecgflow/ecgflow/internal/kafka/wire"
	"github.com/ecgflow/ecgflow/pipeline"
)

// followElsewhere notes a block that came by another partition than the
// patient's own, as happens when the topic grows or the producer's partitioner
// changes. The stream has had it like any other. Once a warm-up's worth has come
// that way, the patient's record moves there too, as in a takeover.
func (p *partition) followElsewhere(t *patientStream, a arrival, placed wire.Block) {
	r := &t.elsewhere
	if len(r.blocks) > 0 && r.via() != a.via {
		*r = heldBlocks{}
	}
	if r.add(a, placed); a.via != p || !r.lasts(p.WarmUp.Duration()) && !r.full() {
		return
	}
	p.host.Logger().Info("a patient has moved", "patient", t.patient, "from", t.home.log.ID, "to", p.log.ID)
	t.feed.Abandon()
	t.remove()
	l := t.layout
	l.From = r.blocks[0].offset
	p.state.setStream(t.patient, &t.header, l)
	moved := p.state.record(t.patient)
	moved.Alerts = p.bringAlerts(t)
	next := p.open(t.patient, moved, max(t.order.Next, t.muted))
	for _, a := range r.blocks {
		a.warmUp = true
		p.follow(next, a)
	}
}

// bringAlerts moves to this partition the alerts of a stream that has ended in
// another, and returns all that the patient then has here.
func (p *partition) bringAlerts(old *patientStream) []pipeline.ActiveAlert {
	_ = p.host.Sync(context.Background()) // fails only with its context
	alerts := old.home.state.record(old.patient).Alerts
	p.state.add(old.patient, alerts)
	p.host.Inherit(p.state, alerts)
	_ = p.host.Sync(context.Background()) // they are saved here before they are deleted there
	old.home.state.moveAway(old.patient)
	return p.state.record(old.patient).Alerts
}
