package pipeline

import "time"

// Traffic is what one node has done since the engine started. A source or
// operator counts what it put out, and a sink what it was given.
type Traffic struct {
	Samples, Events int64
	// Busy is the time spent in the node. For short blocks it is estimated from a sample of them.
	Busy time.Duration
}

// nodeStats is the traffic of one node on one worker that is not yet published.
// The hot path counts here, without atomics.
type nodeStats struct {
	samples, events int64
	busy            time.Duration
}

func (e *Engine) waitingBlocks() (sum int) {
	for _, w := range e.workers {
		sum += w.inbox.depth()
	}
	return sum
}

func (w *worker) statsOf(node string) *nodeStats {
	if w.stats[node] == nil {
		w.stats[node] = &nodeStats{}
	}
	return w.stats[node]
}

func (w *worker) publishStats() {
	e, m := w.engine, w.engine.metrics
	m.Latency.Absorb(&w.latencies)
	e.trafficMutex.Lock()
	defer e.trafficMutex.Unlock()
	for node, t := range w.stats {
		total, seen := e.traffic[node]
		if seen && *t == (nodeStats{}) {
			continue
		}
		e.traffic[node] = Traffic{total.Samples + t.samples, total.Events + t.events, total.Busy + t.busy}
		m.Samples.WithLabelValues(node).Add(float64(t.samples))
		m.Events.WithLabelValues(node).Add(float64(t.events))
		m.Busy.WithLabelValues(node).Add(t.busy.Seconds())
		*t = nodeStats{}
	}
}
