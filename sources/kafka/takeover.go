package kafka

import (
	"context"
	"maps"
	"slices"
	"strconv"

	"github.com/ecgflow/ecgflow/internal/kafka"
	"github.com/ecgflow/ecgflow/internal/kafka/wire"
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
	streams := map[string]wire.Stream{}
	var alerts []pipeline.ActiveAlert
	for patient, r := range records {
		if alerts = append(alerts, r.Alerts...); r.Stream != nil {
			streams[patient] = *r.Stream
		}
	}
	slices.SortStableFunc(alerts, func(a, b pipeline.ActiveAlert) int { return a.Raised.Compare(b.Raised) })
	reached, err := p.committedSamples(ctx, streams)
	if err != nil {
		return err
	}
	p.state, p.streams = state, map[string]*patientStream{}
	p.host.Inherit(state, alerts)
	for patient, stream := range streams {
		r := records[patient]
		p.open(patient, stream, pipeline.FeedOptions{MuteUntil: max(r.LastAlert, float64(reached[patient])/stream.Rate), Resolved: r.resolved()})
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

// committedSamples returns the sample that each patient had reached at the committed
// offset. Reading the warm-up twice costs less than holding it in memory.
func (p *partition) committedSamples(ctx context.Context, streams map[string]wire.Stream) (map[string]int64, error) {
	orders, reached := map[string]*wire.Order{}, map[string]int64{}
	for patient, stream := range streams {
		orders[patient] = &wire.Order{MaxHeld: stream.Samples(p.Lateness.Duration())}
	}
	err := p.client.Scan(ctx, p.log, p.next, p.inherited.Offset, func(m kafka.Message) {
		patient := string(m.Key)
		if block, err := p.decode(m); err == nil && block.Equal(streams[patient]) {
			order := orders[patient]
			order.Add(block)
			for _, ok := order.Pop(); ok; _, ok = order.Pop() {
				reached[patient] = order.Next
			}
		}
	})
	if err == nil && len(streams) > 0 {
		p.host.Logger().Info("taking over", "partition", p.log.ID, "patients", len(streams),
			"warm_up_messages", p.inherited.Offset-p.next)
	}
	return reached, err
}
