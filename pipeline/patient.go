package pipeline

import (
	"fmt"
	"runtime/debug"
	"slices"
	"time"

	"github.com/ecgflow/ecgflow/internal/alerts"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

const (
	// maxStreamLag is how long a live patient's operators wait for a stream that
	// has fallen behind the others.
	maxStreamLag = int64(5 * time.Second)
	// maxSideLag is the same for a stream that an operator on the ECG can do without. A
	// stalled pulse sensor must not hold back VF.
	maxSideLag = int64(time.Second / 2)
	// restartDelay is the stream time after a second panic in a row for which
	// an operator stays stopped. It doubles up to maxRestartDelay.
	restartDelay    = int64(time.Second)
	maxRestartDelay = int64(time.Minute)
)

// patient is one person's copy of the graph. Only its worker touches it.
type patient struct {
	identity   *ecg.Patient
	worker     *worker
	feeds      []*Feed
	nodes      []*node // in the order in which they run
	openAlerts alerts.OpenSet
	warmUp     *alerts.WarmUp  // nil except just after a takeover
	watched    *alerts.Watched // nil unless live

	live       bool
	wired      bool  // nodes matches feeds and the worker's graph
	ending     bool  // newest is final
	newest     int64 // how far the stream has been read
	overdue    int64 // input older than this is not waited for
	muteUntil  int64
	passes     uint
	discharged bool
	// overlapped is set while the nodes that could not overlap finish a round.
	overlapped bool
	// dryRun marks the stand-in that a config is tried on at load.
	dryRun bool

	// Until every source that names this patient has opened its feed, the
	// input of the others is held back.
	awaited []string
	held    []message

	faults  map[string]*fault // by operator
	recheck int64             // when faults next need attention
}

// fault is an operator that panicked or could not be opened.
type fault struct {
	stoppedUntil int64
	delay        int64
}

// prepare makes sure that the nodes which are to see the next input exist.
func (p *patient) prepare() {
	if p.newest >= p.recheck {
		p.reviewFaults()
	}
	if !p.wired {
		p.wire()
	}
}

// run lets every node take what has arrived.
func (p *patient) run(timed bool) {
	for next := 0; next < len(p.nodes); {
		next = p.runFrom(next, timed)
	}
}

// runFrom runs the nodes from first on, and returns where to go on after a panic.
func (p *patient) runFrom(first int, timed bool) (next int) {
	defer func() {
		if cause := recover(); cause != nil {
			p.crashed(p.nodes[next], cause, debug.Stack())
			next++
		}
	}()
	for next = first; next < len(p.nodes); next++ {
		n := p.nodes[next]
		switch {
		case n.out.Finished, p.overlapped && n.overlaps():
		case timed:
			began := time.Now()
			n.advance()
			n.stats.busy += time.Since(began) * time.Duration(p.worker.timeScale)
		default:
			n.advance()
		}
	}
	return next
}

// crashed stops an operator that panicked. The next block starts a new one.
func (p *patient) crashed(n *node, cause any, stack []byte) {
	n.finish()
	p.wired = false
	p.worker.engine.metrics.Panics.WithLabelValues(n.vertex.name).Inc()
	f := p.fail(n.vertex, fmt.Errorf("panic: %v", cause), "stack", string(stack))
	f.stoppedUntil = p.newest + f.delay
	f.delay = min(max(2*f.delay, restartDelay), maxRestartDelay)
	p.recheck = 0
}

// fail reports that an operator is not working for this patient.
func (p *patient) fail(v *vertex, cause error, details ...any) *fault {
	f := p.faults[v.name]
	if f == nil {
		if p.faults == nil {
			p.faults = map[string]*fault{}
		}
		f = &fault{}
		p.faults[v.name] = f
		p.worker.engine.operatorFailed(p, v, cause, details)
	}
	f.stoppedUntil = never
	p.raise(alerts.OperatorFailed, ecg.High, seconds(p.newest), fmt.Sprintf("Operator %s failed: %v", v.name, cause))
	return f
}

// reviewFaults restarts operators that are due, and forgets the faults of
// those that have since run for a while.
func (p *patient) reviewFaults() {
	p.recheck = never
	for name, f := range p.faults {
		running := slices.ContainsFunc(p.nodes, func(n *node) bool { return n.vertex.name == name && !n.out.Finished })
		switch {
		case f.stoppedUntil == never:
		case p.newest < f.stoppedUntil:
			p.recheck = min(p.recheck, f.stoppedUntil)
		case p.newest < f.stoppedUntil+maxRestartDelay:
			p.wired = p.wired && running
			p.recheck = min(p.recheck, f.stoppedUntil+maxRestartDelay)
		default:
			p.wired = p.wired && running
			delete(p.faults, name)
		}
	}
	if len(p.faults) == 0 {
		p.clear(alerts.OperatorFailed)
	}
}

// restart ends every operator, so that new ones begin with the next block.
func (p *patient) restart() {
	for _, f := range p.feeds {
		f.out.Finish()
	}
	p.drain()
	for _, f := range p.feeds {
		if !f.closed {
			f.resetPort()
		}
	}
	p.wired = false
}

// drain runs the nodes to their end, once the feeds' ports are finished.
func (p *patient) drain() {
	p.ending, p.worker.timeScale = true, 1
	p.run(true)
	p.ending = false
}

// alert passes one step of an alert through the set of open alerts and on to the dispatcher.
func (p *patient) alert(owner string, step ecg.Alert, sinks []string) (ecg.Alert, bool) {
	if p.warmUp != nil && p.warmUp.Hold(owner, step, sinks) {
		return step, false
	}
	alert, changed := p.openAlerts.Record(p.identity, owner, step)
	if changed {
		p.worker.engine.submit(p.identity, alert, sinks)
	}
	return alert, changed
}

func (p *patient) raise(alarm string, priority ecg.Priority, onset float64, message string) {
	p.announce(ecg.Alert{Alarm: alarm, Priority: priority, State: ecg.Firing, Onset: onset, Message: message})
}

func (p *patient) clear(alarm string) {
	if p.openAlerts.Owns(runtimeOwner, alarm) {
		p.announce(ecg.Alert{Alarm: alarm, State: ecg.Resolved})
	}
}

// announce sends one of the runtime's own alerts to every sink that gets alerts.
func (p *patient) announce(step ecg.Alert) {
	if !p.dryRun {
		p.publish(runtimeOwner, step, p.worker.graph.alertSinks)
	}
}

// reached returns how far the stream has been read, here or by an earlier owner.
func (p *patient) reached() float64 { return seconds(max(p.newest, p.muteUntil)) }

// publish sends a step straight to sinks, without an edge.
func (p *patient) publish(owner string, step ecg.Alert, sinks []string) {
	step.T = p.reached()
	alert, changed := p.openAlerts.Record(p.identity, owner, step)
	if !changed {
		return
	}
	e := p.worker.engine
	e.submit(p.identity, alert, sinks)
	p.worker.sendBatches()
	e.writeToPlainSinks(p.identity, alert, sinks)
}
