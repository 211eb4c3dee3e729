package store

import "time"

// Filter chooses alerts. Its zero value chooses all.
type Filter struct {
	Patient  string
	IDPrefix string
	// Open leaves out alerts that are over.
	Open bool
	// Unfinished leaves out those that are over and have reached every sink.
	Unfinished bool
}

// Alerts returns the chosen alerts, oldest first.
func (s *Store) Alerts(f Filter) ([]Alert, error) {
	return query(s, func(a *Alert) []any {
		return []any{&a.ID, &a.Patient, &a.Alarm, &a.Priority, &a.State, stamped{&a.RaisedAt}, stamped{&a.ChangedAt},
			stamped{&a.AcknowledgedAt}, &a.AcknowledgedBy, stamped{&a.ResolvedAt}, &a.Open, &a.Shared, &a.Body}
	}, `SELECT * FROM alerts
		WHERE (?1 = '' OR patient = ?1) AND substr(id, 1, length(?2)) = ?2 AND (open OR NOT ?3)
		AND (open OR NOT ?4 OR id IN (SELECT alert FROM outbox JOIN changes USING (seq)))
		ORDER BY raised_at, rowid`, f.Patient, f.IDPrefix, f.Open, f.Unfinished)
}

// Undelivered is a change that has not reached a sink.
type Undelivered struct {
	Attempt
	ID, Body string
	At       time.Time
}

// Undelivered returns the messages that wait for a sink or were given up on, in order.
func (s *Store) Undelivered() ([]Undelivered, error) {
	return query(s, func(u *Undelivered) []any {
		return []any{&u.Seq, &u.Sink, &u.Attempts, &u.Error, &u.GivenUp, &u.ID, &u.Body, stamped{&u.At}}
	}, `SELECT seq, sink, attempts, error, given_up, alert, body, at FROM outbox JOIN changes USING (seq) ORDER BY seq, sink`)
}

// LastSeq returns the highest Seq of any change, or 0.
func (s *Store) LastSeq() (seq int64, err error) {
	err = s.db.QueryRow(`SELECT coalesce(max(seq), 0) FROM changes`).Scan(&seq)
	return seq, s.named(err)
}

// Acknowledgements returns the requests that have not been acted on. As the
// engine calls it all the time, it also checks that the store is still there.
func (s *Store) Acknowledgements() ([]Acknowledgement, error) {
	if err := s.checkPresent(); err != nil {
		return nil, s.named(err)
	}
	return query(s, func(a *Acknowledgement) []any { return []any{&a.ID, &a.By, stamped{&a.At}} },
		`SELECT alert, who, at FROM acknowledgements ORDER BY at`)
}
