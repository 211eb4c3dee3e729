package kafka

import (
	"context"
	"maps"
	"slices"
	"strconv"

	"github.com/ecgflow/ecgflow/internal/kafka"
	"github.com/ecgflow/ecgflow/pipeline"
)

// takeOver opens every patient that the last owner had, even a silent one, and
// sets the partition to be read from the start of the warm-up.
func (p *partition) takeOver(ctx context.Context) error {
	state, err := loadState(ctx, p.source, p.log.ID)
	if err != nil {
		return err
	}
	if err := p.findStartOffset(ctx); err != nil {
		return err
	}
	records := maps.Clone(state.records) // the engine may change the state as soon as it has it
	sequences := map[string]*sequence{}
	var alerts []pipeline.ActiveAlert
	for patient, r := range records {
		if alerts = append(alerts, r.Alerts...); r.Stream != nil {
			s := p.newSequence(r)
			sequences[patient] = &s
		}
	}
	slices.SortStableFunc(alerts, func(a, b pipeline.ActiveAlert) int { return a.Raised.Compare(b.Raised) })
	if err := p.findCommittedSamples(ctx, sequences); err != nil {
		return err
	}
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.state, p.streams, p.holding, p.refused = state, map[string]*patientStream{}, map[*patientStream]bool{}, map[string]bool{}
	p.host.Inherit(state, alerts)
	for patient, s := range sequences {
		r, reached := records[patient], s.order.Next
		// A patient who moved between the partitions of two workers has a record in both.
		if other := p.patients[patient]; other != nil {
			other.feed.Abandon()
			other.remove()
			if r.Alerts = p.bringAlerts(other); other.header.Equal(s.header) {
				reached = max(reached, other.order.Next, other.muted)
			}
		}
		p.open(patient, r, reached)
	}
	return nil
}

func (p *partition) findStartOffset(ctx context.Context) (err error) {
	if p.inherited, err = p.client.Committed(ctx, p.Group, p.log); err != nil {
		return err
	}
	first, end, err := p.client.Bounds(ctx, p.log)
	if err != nil {
		return err
	}
	if p.inherited.Offset < 0 && p.Start == "earliest" {
		p.inherited = kafka.Commit{Offset: first}
	} else if p.inherited.Offset < 0 || p.inherited.Offset > end {
		p.inherited = kafka.Commit{Offset: end}
	}
	p.next, p.backlogEnd = p.inherited.Offset, end
	if rewind, err := strconv.ParseInt(p.inherited.Note, 10, 64); err == nil {
		p.next = min(p.next, rewind)
	}
	p.next = max(p.next, first)
	return nil
}

// findCommittedSamples brings each sequence to where it was at the committed
// offset. Reading the warm-up twice costs less than holding it in memory.
func (p *partition) findCommittedSamples(ctx context.Context, sequences map[string]*sequence) error {
	err := p.client.Scan(ctx, p.log, p.next, p.inherited.Offset, func(m kafka.Message) {
		s := sequences[string(m.Key)]
		block, err := p.decode(m)
		if s == nil || err != nil || m.Offset < s.From {
			return
		}
		if placed, ok := s.place(block); ok {
			for more := s.add(placed); more; {
				_, more = s.order.Pop()
			}
		}
	})
	if err == nil && len(sequences) > 0 {
		p.host.Logger().Info("taking over", "partition", p.log.ID, "patients", len(sequences),
			"warm_up_messages", p.inherited.Offset-p.next)
	}
	return err
}
