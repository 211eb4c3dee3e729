package pipeline

import (
	"slices"

	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// port is what one source or operator puts out for one patient.
type port struct {
	streams []*stream
	events  ecg.Kind
	lag     int64 // nanoseconds by which its events may trail the source
	// frontier is the time before which every event is out.
	frontier int64
	// finished is set once nothing more will come, samples included.
	finished bool
	queues   []*queue

	// What a late subscriber must be told.
	open    []ecg.Episode
	quality ecg.Event
}

func (p *port) kinds() ecg.Kind {
	kinds := p.events
	for _, s := range p.streams {
		kinds |= s.format.Kind
	}
	return kinds
}

func (p *port) finish() {
	p.finished, p.frontier = true, never
	for _, s := range p.streams {
		s.frontier = never
	}
}

func (p *port) publish(event ecg.Event, known int64) {
	kind := event.Kind()
	switch kind {
	case ecg.Qualities:
		p.quality = event
	case ecg.Episodes:
		episode := event.(ecg.Episode)
		if i := p.openIndex(episode.Rhythm); i >= 0 {
			p.open = slices.Delete(p.open, i, i+1)
		}
		if episode.Open {
			p.open = append(p.open, episode)
		}
	}
	for _, q := range p.queues {
		if q.kinds&kind != 0 {
			q.push(event, known)
		}
	}
}

func (p *port) openIndex(rhythm string) int {
	return slices.IndexFunc(p.open, func(e ecg.Episode) bool { return e.Rhythm == rhythm })
}

func (p *port) subscribe(kinds ecg.Kind, now int64) *queue {
	q := &queue{port: p, kinds: kinds}
	if p.quality != nil && kinds&ecg.Qualities != 0 {
		q.push(p.quality, now)
	}
	if kinds&ecg.Episodes != 0 {
		for _, episode := range p.open {
			q.push(episode, now)
		}
	}
	p.queues = append(p.queues, q)
	return q
}

// queue holds the events of one edge that its node has yet to see.
type queue struct {
	port  *port
	kinds ecg.Kind
	items []stamped
	head  int
}

type stamped struct {
	event ecg.Event
	known int64
}

func (q *queue) push(event ecg.Event, known int64) {
	if len(q.items) == cap(q.items) && q.head > len(q.items)/2 {
		q.items, q.head = slices.Delete(q.items, 0, q.head), 0
	}
	q.items = append(q.items, stamped{event, known})
}

func (q *queue) pop() ecg.Event {
	event := q.items[q.head].event
	q.items[q.head].event = nil
	if q.head++; q.head == len(q.items) {
		q.items, q.head = q.items[:0], 0
	}
	return event
}

func (q *queue) unsubscribe() {
	q.port.queues = slices.DeleteFunc(q.port.queues, func(other *queue) bool { return other == q })
}
