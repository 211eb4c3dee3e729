// Package alerts follows an alert from its first step to its last delivery. An
// [OpenSet] gives it an id and drops duplicates, and a [Dispatcher] stores it,
// sends it to the sinks, and repeats and escalates it until it is acknowledged.
// The engine calls this package, and hears back only through a [Listener].
package alerts

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/ecgflow/ecgflow/internal/alerts/store"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

const remindEvery = 250 * time.Millisecond

// Sink is pipeline.AlertSink. The engine has already turned its panics into errors.
type Sink interface {
	Deliver(ctx context.Context, patient *ecg.Patient, alert ecg.Alert) error
	Close() error
}

// Listener hears what a dispatcher finds out by itself. Its methods are called
// with no lock of the dispatcher held. They may call Submit, and must not block.
type Listener interface {
	// Acknowledged is given the step, and the names of all the alert's sinks.
	Acknowledged(patient *ecg.Patient, step ecg.Alert, sinks []string)
	// SinkStuck is called when a sink keeps a message waiting or refuses it, and with nil once it works again.
	SinkStuck(sink string, cause error)
	// StoreFailed is called with the cause, and with nil on recovery.
	StoreFailed(cause error)
}

// Options are all required, but for DefaultSinks.
type Options struct {
	Settings *Settings
	Listener Listener
	Logger   *slog.Logger
	Metrics  prometheus.Registerer
	// DefaultSinks are added to the sinks of an alert that is restored from the
	// store, since the config may have changed.
	DefaultSinks []string
}

// Dispatcher tracks the state of every alert, and delivers each step (firing,
// acknowledged, resolved) to the alert sinks.
//
//	Submit ─▶ pending batch ─▶ keepers ─▶ store ─▶ a sender for each sink
//
// While it runs, its memory is the truth. The store is written first, and read
// only at the start or when an outbox has overflowed, so that alerts still go out when it fails.
type Dispatcher struct {
	options Options
	journal atomic.Pointer[store.Journal] // nil without a store
	ready   chan struct{}

	stopRun          context.CancelFunc
	running, sending sync.WaitGroup
	// reporting is taken before mutex, and keeps the listener's news of sinks in order.
	reporting sync.Mutex

	mutex       sync.Mutex
	senders     map[string]*sender
	byPatient   map[string]map[string]*alertState // by patient and id
	keepers     map[*ecg.Patient]Keeper           // of the streams that have one
	maxInMemory int                               // for each sink
	lastSeq     int64
	pending     *batch // nil if there are none
	stored      <-chan struct{}
}

// batch is the changes that are written in one transaction.
type batch struct {
	changes []change
	stored  chan struct{}
}

// change is an alert as it was after one step, or after an update that sinks are not told of.
type change struct {
	alertState
	original *alertState
	state    ecg.AlertState
	seq      int64 // 0 for an update
	at       time.Time
	to       []string // the alert sinks that are to get it
}

// NewDispatcher returns a dispatcher that queues steps until Start.
func NewDispatcher(options Options) *Dispatcher {
	return &Dispatcher{options: options, maxInMemory: maxInMemory, ready: make(chan struct{}, 1), senders: map[string]*sender{},
		byPatient: map[string]map[string]*alertState{}, keepers: map[*ecg.Patient]Keeper{}}
}

// Start opens the store and begins to deliver. If it fails, the caller closes
// the sinks; otherwise Stop does.
func (d *Dispatcher) Start(ctx context.Context, sinks map[string]Sink) error {
	if err := d.SetSinks(sinks); err != nil {
		return err
	}
	ctx, d.stopRun = context.WithCancel(ctx)
	d.running.Go(func() { d.run(ctx) })
	return nil
}

// CloseAll closes sinks that were never used. The error that kept them from it says more than theirs.
func CloseAll[S interface{ Close() error }](sinks map[string]S) {
	for _, sink := range sinks {
		if any(sink) != nil {
			_ = sink.Close()
		}
	}
}

func (d *Dispatcher) run(ctx context.Context) {
	for reminders := time.Tick(remindEvery); ctx.Err() == nil; d.commit() {
		select {
		case <-d.ready:
		case <-ctx.Done():
		case now := <-reminders:
			d.remind(now)
			for _, s := range d.allSenders() {
				s.checkTrouble()
				s.refill()
			}
		}
	}
}

// allSenders returns the senders in the order of their names.
func (d *Dispatcher) allSenders() []*sender {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	return slices.SortedFunc(maps.Values(d.senders), func(a, b *sender) int { return cmp.Compare(a.name, b.name) })
}

func (d *Dispatcher) add(a *alertState) {
	if d.byPatient[a.Patient.ID] == nil {
		d.byPatient[a.Patient.ID] = map[string]*alertState{}
	}
	d.byPatient[a.Patient.ID][a.Alert.ID] = a
}

func (d *Dispatcher) remove(a *alertState) {
	if byID := d.byPatient[a.Patient.ID]; byID[a.Alert.ID] == a {
		if delete(byID, a.Alert.ID); len(byID) == 0 {
			delete(d.byPatient, a.Patient.ID)
		}
	}
}

// IsAcknowledged reports whether a person has acknowledged a patient's alert.
func (d *Dispatcher) IsAcknowledged(patient, id string) bool {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	a := d.byPatient[patient][id]
	return a != nil && a.Acknowledged
}

func (d *Dispatcher) all(yield func(*alertState) bool) {
	for _, byID := range d.byPatient {
		for _, a := range byID {
			if !yield(a) {
				return
			}
		}
	}
}

func (d *Dispatcher) active(yield func(*alertState) bool) {
	d.all(func(a *alertState) bool { return a.Over || yield(a) })
}

// record queues a step for the store and then for those of the sinks that are
// alert sinks. Seq follows the clock, so that it is new even to a store that
// could not be read at the start.
func (d *Dispatcher) record(a *alertState, state ecg.AlertState, sinks []string) {
	to := slices.DeleteFunc(slices.Clone(sinks), func(name string) bool { return d.senders[name] == nil })
	a.lastSent = time.Now()
	a.undelivered += len(to)
	d.lastSeq = max(d.lastSeq+1, a.lastSent.UnixMicro())
	d.queue(a, change{state: state, seq: d.lastSeq, to: to})
}

// update queues a change for the store and the keeper only.
func (d *Dispatcher) update(a *alertState) { d.queue(a, change{state: a.State()}) }

func (d *Dispatcher) queue(a *alertState, c change) {
	if a.Delivered = a.undelivered == 0; a.Delivered && a.Over {
		d.remove(a)
	}
	if d.pending == nil {
		d.pending = &batch{stored: make(chan struct{})}
		d.stored = d.pending.stored
	}
	c.alertState, c.original, c.at = *a, a, time.Now()
	d.pending.changes = append(d.pending.changes, c)
	select {
	case d.ready <- struct{}{}:
	default:
	}
}

// commit makes the waiting changes durable, and only then lets sinks have them.
func (d *Dispatcher) commit() {
	d.mutex.Lock()
	pending := d.pending
	d.pending = nil
	d.mutex.Unlock()
	if pending == nil {
		return
	}
	pending.changes = saveToKeepers(pending.changes)
	journal := d.journal.Load()
	stored := journal != nil && journal.Write(rowsOf(pending.changes))
	d.mutex.Lock()
	defer d.mutex.Unlock()
	for _, c := range pending.changes {
		for _, name := range c.to {
			if s := d.senders[name]; s != nil {
				s.enqueue(message{c.original, c.Patient, c.step(c.state), c.at}, c.seq, stored)
			} else {
				d.markDelivered(c.original) // a reload has just removed the sink
			}
		}
	}
	close(pending.stored)
}

// HasStore reports, after Start, whether alerts outlive this run.
func (d *Dispatcher) HasStore() bool { return d.journal.Load() != nil }

// Sync returns once every step submitted so far is stored, or the store has
// raised its alarm.
func (d *Dispatcher) Sync(ctx context.Context) error {
	d.mutex.Lock()
	stored := d.stored
	d.mutex.Unlock()
	if stored == nil {
		return nil
	}
	select {
	case <-stored:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Stop delivers what it can until ctx ends, and closes the sinks and the store.
func (d *Dispatcher) Stop(ctx context.Context) error {
	d.stopRun()
	d.running.Wait()
	senders := d.allSenders()
	// Storing and delivering can themselves raise or resolve an alert.
	for more := true; more; {
		d.commit()
		for _, s := range senders {
			s.outbox.Drain(ctx)
		}
		d.mutex.Lock()
		more = d.pending != nil && ctx.Err() == nil
		d.mutex.Unlock()
	}
	for _, s := range senders {
		s.stop()
	}
	d.sending.Wait()
	d.commit()
	var err error
	for _, s := range senders {
		err = errors.Join(err, s.close())
	}
	if journal := d.journal.Load(); journal != nil {
		err = errors.Join(err, journal.Close())
	}
	return err
}
