package buffer

import (
	"slices"

	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// Port is what one source or operator puts out for one patient.
type Port struct {
	Streams []*Stream
	Events  ecg.Kind
	Lag     int64 // nanoseconds by which its events may trail the source
	// Frontier is the time before which every event is out.
	Frontier int64
	// Finished is set once nothing more will come, samples included.
	Finished bool
	queues   []*Queue

	// What a late subscriber must be told.
	Open    []ecg.Episode
	quality ecg.Event
}

// Kinds returns what the port carries.
func (p *Port) Kinds() ecg.Kind {
	kinds := p.Events
	for _, s := range p.Streams {
		kinds |= s.Format.Kind
	}
	return kinds
}

// Finish says that nothing more will come.
func (p *Port) Finish() {
	p.Finished, p.Frontier = true, Never
	for _, s := range p.Streams {
		s.Frontier = Never
	}
}

// Publish queues an event for every subscriber to its kind.
func (p *Port) Publish(event ecg.Event, known int64) {
	kind := event.Kind()
	switch kind {
	case ecg.Qualities:
		p.quality = event
	case ecg.Episodes:
		episode := event.(ecg.Episode)
		if i := p.OpenIndex(episode.Rhythm); i >= 0 {
			p.Open = slices.Delete(p.Open, i, i+1)
		}
		if episode.Open {
			p.Open = append(p.Open, episode)
		}
	}
	for _, q := range p.queues {
		if q.Kinds&kind != 0 {
			q.push(event, known)
		}
	}
}

// OpenIndex returns the place in Open of a rhythm's episode, or -1.
func (p *Port) OpenIndex(rhythm string) int {
	return slices.IndexFunc(p.Open, func(e ecg.Episode) bool { return e.Rhythm == rhythm })
}

// Subscribe returns a queue that begins with the current quality and the open episodes.
func (p *Port) Subscribe(kinds ecg.Kind, now int64) *Queue {
	q := &Queue{Port: p, Kinds: kinds}
	if p.quality != nil && kinds&ecg.Qualities != 0 {
		q.push(p.quality, now)
	}
	if kinds&ecg.Episodes != 0 {
		for _, episode := range p.Open {
			q.push(episode, now)
		}
	}
	p.queues = append(p.queues, q)
	return q
}

// Queue holds the events of one edge that its node has yet to see.
type Queue struct {
	Port  *Port
	Kinds ecg.Kind
	Items []Item
	Head  int
}

// Item is an event with the time at which it became known.
type Item struct {
	Event ecg.Event
	Known int64
}

func (q *Queue) push(event ecg.Event, known int64) {
	if len(q.Items) == cap(q.Items) && q.Head > len(q.Items)/2 {
		q.Items, q.Head = slices.Delete(q.Items, 0, q.Head), 0
	}
	q.Items = append(q.Items, Item{event, known})
}

// Pop removes the event at Head.
func (q *Queue) Pop() ecg.Event {
	event := q.Items[q.Head].Event
	q.Items[q.Head].Event = nil
	if q.Head++; q.Head == len(q.Items) {
		q.Items, q.Head = q.Items[:0], 0
	}
	return event
}

// Unsubscribe stops new events. Those already queued stay.
func (q *Queue) Unsubscribe() {
	q.Port.queues = slices.DeleteFunc(q.Port.queues, func(other *Queue) bool { return other == q })
}
