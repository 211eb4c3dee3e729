package store

import (
	"database/sql"
	"time"
)

// HandedOver is the state of an alert that another worker of a cluster has taken over.
const HandedOver = "handed_over"

// Alert is the latest state of an alert.
type Alert struct {
	ID, Patient, Alarm, Priority, State string

	RaisedAt, ChangedAt, AcknowledgedAt, ResolvedAt time.Time
	AcknowledgedBy                                  string
	// Open means that the alert can still change.
	Open bool
	// Shared means that a cluster keeps the alert too, so after a restart it
	// may be another engine's to carry on.
	Shared bool
	// Body is the alert as JSON.
	Body string
}

// Change is one step of an alert.
type Change struct {
	Alert
	// Seq orders changes. With 0, the alert is updated but no step is recorded.
	Seq int64
	// Sinks are to get this change.
	Sinks []string
}

// Attempt is the state of one delivery after a try.
type Attempt struct {
	Seq      int64
	Sink     string
	Attempts int
	// Error is empty once the change has been delivered.
	Error   string
	GivenUp bool
}

// Write records changes and then attempts, all or nothing. It returns once they
// are on the disk. Writing them twice does no harm.
func (s *Store) Write(changes []Change, attempts []Attempt) error {
	err := s.transact(func(tx *sql.Tx) error {
		for _, change := range changes {
			if err := writeChange(tx, change); err != nil {
				return err
			}
		}
		for _, attempt := range attempts {
			if err := writeAttempt(tx, attempt); err != nil {
				return err
			}
		}
		return nil
	})
	if err == nil {
		err = s.checkPresent()
	}
	return s.named(err)
}

func writeChange(tx *sql.Tx, c Change) error {
	_, err := tx.Exec(`INSERT INTO alerts VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)
		ON CONFLICT DO UPDATE SET priority = ?4, state = ?5, changed_at = ?7, acknowledged_at = ?8,
			acknowledged_by = ?9, resolved_at = ?10, open = ?11, shared = ?12, body = ?13`,
		c.ID, c.Patient, c.Alarm, c.Priority, c.State, stamp(c.RaisedAt), stamp(c.ChangedAt),
		stamp(c.AcknowledgedAt), c.AcknowledgedBy, stamp(c.ResolvedAt), c.Open, c.Shared, c.Body)
	if err == nil && !c.AcknowledgedAt.IsZero() {
		_, err = tx.Exec(`DELETE FROM acknowledgements WHERE alert = ?`, c.ID)
	}
	if err != nil || c.Seq == 0 {
		return err
	}
	if _, err := tx.Exec(`INSERT OR IGNORE INTO changes VALUES (?, ?, ?, ?)`, c.Seq, c.ID, stamp(c.ChangedAt), c.Body); err != nil {
		return err
	}
	for _, sink := range c.Sinks {
		if _, err := tx.Exec(`INSERT OR IGNORE INTO outbox (seq, sink) VALUES (?, ?)`, c.Seq, sink); err != nil {
			return err
		}
	}
	return nil
}

func writeAttempt(tx *sql.Tx, a Attempt) (err error) {
	if a.Error == "" {
		_, err = tx.Exec(`DELETE FROM outbox WHERE seq = ? AND sink = ?`, a.Seq, a.Sink)
	} else {
		_, err = tx.Exec(`UPDATE outbox SET attempts = ?, error = ?, given_up = ? WHERE seq = ? AND sink = ?`,
			a.Attempts, a.Error, a.GivenUp, a.Seq, a.Sink)
	}
	return err
}

// Prune deletes alerts that last changed before a time, unless they are open or
// still being delivered. It stops at a number that takes only a moment, so that
// no new alert waits for it.
func (s *Store) Prune(before time.Time) error {
	_, err := s.db.Exec(`DELETE FROM alerts WHERE id IN (
		SELECT id FROM alerts WHERE NOT open AND changed_at < ?
		AND id NOT IN (SELECT alert FROM outbox JOIN changes USING (seq) WHERE NOT given_up) LIMIT 2000)`, stamp(before))
	return s.named(err)
}

// Acknowledgement is a request that the engine has yet to act on.
type Acknowledgement struct {
	ID, By string
	At     time.Time
}

// Acknowledge leaves a request for the engine, which finds it within a second
// or at its next start. The first request for an alert stands.
func (s *Store) Acknowledge(a Acknowledgement) error {
	_, err := s.db.Exec(`INSERT OR IGNORE INTO acknowledgements VALUES (?, ?, ?)`, a.ID, a.By, stamp(a.At))
	return s.named(err)
}
