package pipeline

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/ecgflow/ecgflow/internal/alerts/store"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

const remindEvery = 250 * time.Millisecond

// delivery follows every alert's life, and takes each step to the alert sinks.
//
//	workers ─ submit ─▶ changes ─▶ keepers ─▶ store ─▶ an outbox for each sink
//
// Memory holds the truth while the engine runs. The store is written first and
// read only at the start, so that alerts still go out when it fails.
type delivery struct {
	engine   *Engine
	settings *alertSettings
	journal  *store.Journal // nil without a store
	ready    chan struct{}

	stopRun, stopCouriers context.CancelFunc
	running, carrying     sync.WaitGroup

	mutex    sync.Mutex
	couriers map[string]*courier
	lives    map[string]map[string]*life  // by patient and id
	keepers  map[*ecg.Patient]AlertKeeper // of the streams that have one
	lastSeq  int64
	waiting  *changes // nil if there are none
	stored   <-chan struct{}
}

// changes are written in one transaction.
type changes struct {
	list   []change
	stored chan struct{}
}

// change is an alert as it was after one step, or after an update that sinks are not told of.
type change struct {
	life
	original *life
	state    ecg.AlertState
	seq      int64 // 0 for an update
	at       time.Time
	to       []string // the alert sinks that are owed it
}

func newDelivery(e *Engine, settings *alertSettings) *delivery {
	return &delivery{engine: e, settings: settings, ready: make(chan struct{}, 1),
		lives: map[string]map[string]*life{}, keepers: map[*ecg.Patient]AlertKeeper{}}
}

// start takes over the sinks, unless it fails.
func (d *delivery) start(ctx context.Context, sinks map[string]AlertSink) error {
	err := d.hire(sinks)
	if path := d.settings.storePath(len(sinks) > 0); err == nil && path != "" {
		d.journal, err = store.StartJournal(path, d.settings.Retention.Duration(), storeLink{d})
	}
	if err != nil {
		return err
	}
	var carryCtx context.Context
	carryCtx, d.stopCouriers = context.WithCancel(ctx)
	for _, c := range d.couriers {
		d.carrying.Go(func() { c.run(carryCtx) })
	}
	ctx, d.stopRun = context.WithCancel(ctx)
	d.running.Go(func() { d.run(ctx) })
	return nil
}

func (d *delivery) run(ctx context.Context) {
	var reminders <-chan time.Time
	if len(d.couriers) > 0 {
		reminders = time.Tick(remindEvery)
	}
	for ctx.Err() == nil {
		select {
		case <-d.ready:
		case <-ctx.Done():
		case now := <-reminders:
			d.remind(now)
			for _, c := range d.couriers {
				c.watch()
			}
		}
		d.commit()
	}
}

func (d *delivery) add(l *life) {
	if d.lives[l.Patient.ID] == nil {
		d.lives[l.Patient.ID] = map[string]*life{}
	}
	d.lives[l.Patient.ID][l.Alert.ID] = l
}

func (d *delivery) remove(l *life) {
	if lives := d.lives[l.Patient.ID]; lives[l.Alert.ID] == l {
		if delete(lives, l.Alert.ID); len(lives) == 0 {
			delete(d.lives, l.Patient.ID)
		}
	}
}

func (d *delivery) all(yield func(*life) bool) {
	for _, lives := range d.lives {
		for _, l := range lives {
			if !yield(l) {
				return
			}
		}
	}
}

func (d *delivery) active(yield func(*life) bool) {
	d.all(func(l *life) bool { return l.Over || yield(l) })
}

// record queues a step for the store and then for those of the sinks that are
// alert sinks. Seq follows the clock, so that it is new even to a store that
// could not be read at the start.
func (d *delivery) record(l *life, state ecg.AlertState, sinks []string) {
	to := slices.DeleteFunc(slices.Clone(sinks), func(name string) bool { return d.couriers[name] == nil })
	l.lastSent = time.Now()
	l.owed += len(to)
	d.lastSeq = max(d.lastSeq+1, l.lastSent.UnixMicro())
	d.queue(l, change{state: state, seq: d.lastSeq, to: to})
}

// update queues a change that is no news to sinks.
func (d *delivery) update(l *life) { d.queue(l, change{state: l.State()}) }

func (d *delivery) queue(l *life, c change) {
	if l.Delivered = l.owed == 0; l.Delivered && l.Over {
		d.remove(l)
	}
	if d.waiting == nil {
		d.waiting = &changes{stored: make(chan struct{})}
		d.stored = d.waiting.stored
	}
	c.life, c.original, c.at = *l, l, time.Now()
	d.waiting.list = append(d.waiting.list, c)
	wake(d.ready)
}

// commit makes the waiting changes durable, and only then lets sinks have them.
func (d *delivery) commit() {
	d.mutex.Lock()
	batch := d.waiting
	d.waiting = nil
	d.mutex.Unlock()
	if batch == nil {
		return
	}
	batch.list = share(batch.list)
	if d.journal != nil {
		d.journal.Write(rowsOf(batch.list))
	}
	for _, c := range batch.list {
		for _, name := range c.to {
			d.couriers[name].add(parcel{c.original, c.Patient, c.step(c.state)}, c.seq, c.at, 0)
		}
	}
	close(batch.stored)
}

// sync returns once every step submitted so far is stored, or the store has
// raised its alarm.
func (d *delivery) sync(ctx context.Context) error {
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

// stop delivers what it can until ctx ends, and closes the sinks and the store.
func (d *delivery) stop(ctx context.Context) error {
	d.stopRun()
	d.running.Wait()
	d.commit()
	for _, c := range d.couriers {
		c.outbox.Drain(ctx)
	}
	d.stopCouriers()
	d.carrying.Wait()
	d.commit()
	var err error
	for _, name := range slices.Sorted(maps.Keys(d.couriers)) {
		err = errors.Join(err, d.couriers[name].close())
	}
	if d.journal != nil {
		err = errors.Join(err, d.journal.Close())
	}
	return err
}
