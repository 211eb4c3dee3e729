package pipeline

import (
	"fmt"
	"slices"

	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// edge is the part of a port that one node takes.
type edge struct {
	port  *port
	kinds ecg.Kind
}

// wiring brings a patient's nodes in line with its feeds and the graph. It
// serves the first block, a reload, a restart and the shedding of load alike:
// a node whose settings and input streams are unchanged keeps its state.
type wiring struct {
	patient *patient
	old     []*node
	offers  map[*vertex][]edge
	// thinned marks vertices at or below one that is left out on purpose or by a fault.
	thinned map[*vertex]bool
}

func (p *patient) wire() {
	graph := p.worker.graph
	w := wiring{patient: p, old: p.nodes, offers: map[*vertex][]edge{}, thinned: map[*vertex]bool{}}
	p.nodes, p.wired = nil, true
	for _, n := range w.old {
		if graph.find(n.vertex.name) == nil {
			w.retire(n)
			p.ledger.release(n.vertex.name)
		}
	}
	for _, f := range p.feeds {
		source := graph.find(f.host.name)
		w.offers[source] = append(w.offers[source], edge{f.out, f.out.kinds()})
	}
	for _, v := range graph.operators {
		w.placeOperator(v)
	}
	for _, v := range graph.sinks {
		if v.component.sink != nil && p.worker.engine.outlets != nil {
			w.placeTap(v)
		}
	}
}

// edges returns what reaches a vertex for this patient.
func (w *wiring) edges(v *vertex, takes ecg.Kind) (edges []edge, has ecg.Kind) {
	var detected ecg.Kind
	for _, in := range v.inputs {
		for _, offer := range w.offers[in.from] {
			if in.from.component.Role == RoleOperator {
				detected |= offer.kinds & in.kinds & ecg.Beats
			}
		}
	}
	for _, in := range v.inputs {
		w.thinned[v] = w.thinned[v] || w.thinned[in.from]
		for _, offer := range w.offers[in.from] {
			kinds := offer.kinds & in.kinds & takes
			if in.from.component.Role == RoleSource {
				kinds &^= detected // a source's own beats yield to an operator's
			}
			if i := slices.IndexFunc(edges, func(e edge) bool { return e.port == offer.port }); i >= 0 {
				edges[i].kinds |= kinds
			} else if kinds != 0 {
				edges = append(edges, edge{offer.port, kinds})
			}
			has |= kinds
		}
	}
	return edges, has
}

func (w *wiring) placeOperator(v *vertex) {
	p, spec := w.patient, &v.component.Spec
	edges, has := w.edges(v, spec.takes())
	settings := v.settingsFor(p.identity.ID)
	missing := spec.Needs &^ has
	f := p.faults[v.name]
	stopped := f != nil && p.newest < f.stoppedUntil || v.optional && p.worker.shedding
	runs := has != 0 && missing == 0 && !stopped

	n := w.previous(v)
	if n != nil && (!runs || n.settings.fingerprint != settings.fingerprint || !n.canContinue(edges)) {
		w.retire(n)
		n = nil
	}
	var err error
	switch {
	case n != nil:
		n.vertex = v
		n.connect(edges)
	case runs:
		n, err = w.open(v, settings, edges)
	case missing&ecg.Samples != 0 && !stopped && !v.optional && !w.thinned[v] && w.hasSignal(v):
		err = fmt.Errorf("it needs %v, which this patient's input does not have", missing&ecg.Samples)
	}
	if err != nil {
		p.fail(v, err)
	}
	if n == nil {
		w.thinned[v] = w.thinned[v] || stopped || err != nil
		w.bypass(v)
		return
	}
	p.nodes = append(p.nodes, n)
	w.offers[v] = []edge{{&n.out, n.out.kinds()}}
}

func (w *wiring) hasSignal(v *vertex) bool {
	_, has := w.edges(v, ecg.Signal)
	return has != 0
}

// bypass offers the beats that reach an operator which is left out, in place of its own.
func (w *wiring) bypass(v *vertex) {
	if v.component.Spec.Makes&ecg.Beats == 0 {
		return
	}
	if w.offers[v], _ = w.edges(v, ecg.Beats); len(w.offers[v]) > 0 {
		return
	}
	for _, source := range v.roots {
		for _, offer := range w.offers[source] {
			if offer.kinds&ecg.Beats != 0 {
				w.offers[v] = append(w.offers[v], edge{offer.port, ecg.Beats})
			}
		}
	}
}

func (w *wiring) previous(v *vertex) *node {
	for _, n := range w.old {
		if n.vertex.name == v.name {
			return n
		}
	}
	return nil
}

// retire ends a node whose inputs go on.
func (w *wiring) retire(n *node) {
	defer n.detach()
	defer func() {
		if recover() != nil {
			n.finish() // it is being replaced anyway
		}
	}()
	if !n.out.finished {
		n.flush()
	}
}

func (w *wiring) newNode(v *vertex, edges []edge) *node {
	p := w.patient
	n := &node{patient: p, vertex: v, tally: p.worker.tallyOf(v.name), wake: never}
	n.out.events = v.component.Spec.Makes & ecg.Events
	for i, s := range streamsOf(edges) {
		n.readers = append(n.readers, s.newReader(i))
	}
	n.connect(edges)
	return n
}

func (w *wiring) open(v *vertex, settings *settings, edges []edge) (n *node, err error) {
	n = w.newNode(v, edges)
	n.settings, n.stepped = settings, len(n.readers) > 1
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v", cause)
		}
		if err != nil {
			n.detach()
			n = nil
		}
	}()
	var seen ecg.Kind
	for _, r := range n.readers {
		kind := r.stream.format.Kind
		if seen&kind&^ecg.Other != 0 && !v.component.Spec.ManyStreams {
			return n, fmt.Errorf("it takes one stream of %v and is given several: choose with select_leads or join them with merge_leads", kind)
		}
		seen |= kind
	}
	if n.operator, err = v.component.operator(settings.value, &Env{n}); err != nil {
		return n, err
	}
	for _, s := range n.out.streams {
		s.lag = n.lag(ecg.Samples) + n.lookAhead
	}
	// Episodes and quality only qualify an operator's other input, so its output does not wait for them.
	n.out.lag = n.lag(ecg.Samples|ecg.Beats|ecg.WaveBounds) + n.lookAhead
	return n, nil
}

func (w *wiring) placeTap(v *vertex) {
	p := w.patient
	edges, has := w.edges(v, v.component.Spec.takes())
	old := w.previous(v)
	if old != nil && old.canContinue(edges) {
		old.vertex = v
		old.connect(edges)
		p.nodes = append(p.nodes, old)
		return
	}
	t := &tap{outbox: p.worker.outboxFor(v.name)}
	if old != nil {
		if !old.out.finished {
			old.eager = true
			old.advance()
		}
		old.detach()
		t = old.operator.(*tap)
	} else if has == 0 {
		return
	}
	n := w.newNode(v, edges)
	n.operator, n.eager = t, p.live
	t.attach(n)
	p.nodes = append(p.nodes, n)
}

func streamsOf(edges []edge) []*stream {
	var streams []*stream
	for _, e := range edges {
		for _, s := range e.port.streams {
			if s.format.Kind&e.kinds != 0 {
				streams = append(streams, s)
			}
		}
	}
	return streams
}

// canContinue reports whether the node is running, and on the streams that the edges carry.
func (n *node) canContinue(edges []edge) bool {
	return !n.out.finished &&
		slices.EqualFunc(n.readers, streamsOf(edges), func(r *reader, s *stream) bool { return r.stream == s })
}

// connect subscribes to the edges' events. What a former input has left in
// its queue is still delivered.
func (n *node) connect(edges []edge) {
	former := n.queues
	n.queues, n.inputs, n.has = nil, nil, 0
	for _, e := range edges {
		n.inputs, n.has = append(n.inputs, e.port), n.has|e.kinds
		kinds := e.kinds & ecg.Events
		if i := slices.IndexFunc(former, func(q *queue) bool { return q.port == e.port && q.kinds == kinds }); i >= 0 {
			n.queues = append(n.queues, former[i])
			former = slices.Delete(former, i, i+1)
		} else if kinds != 0 {
			n.queues = append(n.queues, e.port.subscribe(kinds, n.now))
		}
	}
	for _, q := range former {
		q.unsubscribe()
		if len(q.items) > 0 {
			q.port = &port{frontier: never, finished: true}
			n.queues = slices.Insert(n.queues, 0, q) // first, so that an old episode closes before a new one opens
		}
	}
}
