package store

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"
)

const (
	// writeTimeout is the longest that an alert waits for the disk.
	writeTimeout = 2 * time.Second
	pollEvery    = 250 * time.Millisecond
	reopenEvery  = 2 * time.Second
	pruneEvery   = time.Minute
	// maxBacklog bounds the history that waits for a failed store.
	maxBacklog = 100_000
)

// Listener is what a journal reports to. No method may wait for the journal.
type Listener interface {
	// Restore is called once, when the store is first readable.
	Restore(open []Alert, undelivered []Waiting, lastSeq int64)
	// Acknowledge is called until a change records the acknowledgement.
	Acknowledge(Acknowledgement)
	// StoreFailed is called with the cause, and with nil on recovery.
	StoreFailed(error)
}

// Journal writes a running engine's alerts to a store. It survives a full, hung or damaged
// disk: it reports the failure, holds up no alert, and catches up afterwards.
type Journal struct {
	path      string
	retention time.Duration
	listener  Listener
	requests  chan request
	stop      chan struct{}
	stopped   chan error

	mutex    sync.Mutex
	changes  []Change
	attempts map[delivery]Attempt
	failing  bool

	// Only run touches these.
	store              *Store
	open               map[string]Alert // to fill a store that replaces a damaged one
	restored           bool
	reopenAt, prunedAt time.Time
}

// request asks for all changes to be written, and then for read to be called if it is not nil.
type request struct {
	read func() error
	done chan error
}

type delivery struct {
	seq  int64
	sink string
}

// StartJournal claims a store. It fails only for what a person must decide:
// ErrNewer, ErrInUse and ErrForeign.
func StartJournal(path string, retention time.Duration, listener Listener) (*Journal, error) {
	j := &Journal{path: path, retention: retention, listener: listener, attempts: map[delivery]Attempt{}, open: map[string]Alert{},
		requests: make(chan request), stop: make(chan struct{}), stopped: make(chan error, 1)}
	err := j.claim()
	if errors.Is(err, ErrNewer) || errors.Is(err, ErrInUse) || errors.Is(err, ErrForeign) {
		return nil, err
	}
	j.handleResult(err)
	go j.run()
	return j, nil
}

// Write reports true once the changes are on the disk, or false once the store has failed.
func (j *Journal) Write(changes []Change) bool {
	j.mutex.Lock()
	j.changes = append(j.changes, changes...)
	j.changes = j.changes[max(0, len(j.changes)-maxBacklog):]
	j.mutex.Unlock()
	return j.ask(nil)
}

// Waiting is [Store.Waiting]. It reports false if the store has failed.
func (j *Journal) Waiting(sink string, after int64) ([]Waiting, bool) {
	var rows []Waiting
	if !j.ask(func() (err error) { rows, err = j.store.Waiting(sink, after); return err }) {
		return nil, false
	}
	return rows, true
}

func (j *Journal) ask(read func() error) bool {
	j.mutex.Lock()
	failing := j.failing
	j.mutex.Unlock()
	if failing {
		return false
	}
	r, timeout := request{read, make(chan error, 1)}, time.After(writeTimeout)
	for requests := j.requests; ; requests = nil {
		select {
		case requests <- r:
		case err := <-r.done:
			return err == nil
		case <-timeout:
			j.report(fmt.Errorf("alert store %s: the disk has not answered for %v", j.path, writeTimeout))
			return false
		}
	}
}

// Note records an attempt soon. Losing it in a crash costs only a duplicate.
func (j *Journal) Note(attempt Attempt) {
	j.mutex.Lock()
	defer j.mutex.Unlock()
	if len(j.attempts) < maxBacklog {
		j.attempts[delivery{attempt.Seq, attempt.Sink}] = attempt
	}
}

// Close writes what is left, and returns an error if it could not.
func (j *Journal) Close() error {
	close(j.stop)
	select {
	case err := <-j.stopped:
		return err
	case <-time.After(2 * writeTimeout):
		return fmt.Errorf("alert store %s: the disk does not answer", j.path)
	}
}

func (j *Journal) run() {
	ticker := time.NewTicker(pollEvery)
	defer ticker.Stop()
	for {
		select {
		case r := <-j.requests:
			err := errors.New("the store is closed")
			if j.store != nil {
				if err = j.flush(); err == nil && r.read != nil {
					err = r.read()
				}
				j.handleResult(err)
			}
			r.done <- err
		case now := <-ticker.C:
			if j.store != nil || now.After(j.reopenAt) {
				j.handleResult(j.poll(now))
			}
		case <-j.stop:
			err := j.flush()
			if j.store != nil {
				err = errors.Join(err, j.store.Close())
			}
			j.stopped <- err
			return
		}
	}
}

func (j *Journal) claim() (err error) {
	if j.store, err = Claim(j.path); err != nil || j.restored {
		return err
	}
	open, openErr := j.store.Alerts(Filter{Open: true})
	undelivered, undeliveredErr := j.store.firstWaiting()
	lastSeq, seqErr := j.store.LastSeq()
	if err := errors.Join(openErr, undeliveredErr, seqErr); err != nil {
		return err
	}
	for _, alert := range open {
		j.open[alert.ID] = alert
	}
	j.restored = true
	j.listener.Restore(open, undelivered, lastSeq)
	return nil
}

func (j *Journal) flush() error {
	var refill []Change
	if j.store == nil {
		if err := j.claim(); err != nil {
			return err
		}
		for _, alert := range j.open {
			refill = append(refill, Change{Alert: alert})
		}
	}
	j.mutex.Lock()
	changes, attempts := j.changes, j.attempts
	j.changes, j.attempts = nil, map[delivery]Attempt{}
	j.mutex.Unlock()
	if len(refill)+len(changes)+len(attempts) == 0 {
		return nil
	}
	if err := j.store.Write(append(refill, changes...), slices.Collect(maps.Values(attempts))); err != nil {
		j.mutex.Lock()
		defer j.mutex.Unlock()
		maps.Copy(attempts, j.attempts)
		j.changes, j.attempts = append(changes, j.changes...), attempts
		return err
	}
	for _, change := range changes {
		if j.open[change.ID] = change.Alert; !change.Open {
			delete(j.open, change.ID)
		}
	}
	return nil
}

func (j *Journal) poll(now time.Time) error {
	if err := j.flush(); err != nil {
		return err
	}
	acknowledgements, err := j.store.Acknowledgements()
	for _, a := range acknowledgements {
		j.listener.Acknowledge(a)
	}
	if err != nil || now.Sub(j.prunedAt) < pruneEvery {
		return err
	}
	j.prunedAt = now
	return j.store.Prune(now.Add(-j.retention))
}

// handleResult closes the store after any error, since the file may be replaced to mend it.
func (j *Journal) handleResult(err error) {
	if err != nil {
		if j.store != nil {
			j.store.Close()
		}
		j.store, j.reopenAt = nil, time.Now().Add(reopenEvery)
	}
	j.report(err)
}

// report calls the engine under the lock, so that it hears things in order.
func (j *Journal) report(err error) {
	j.mutex.Lock()
	defer j.mutex.Unlock()
	if j.failing != (err != nil) {
		j.failing = err != nil
		j.listener.StoreFailed(err)
	}
}
