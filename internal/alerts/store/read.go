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

// PageSize is the most messages of one sink that Waiting returns.
const PageSize = 1000

// Waiting is a message that is still to be tried.
type Waiting struct {
	Undelivered
	// Following is how many more wait behind it for the same sink.
	Following int
}

// Waiting returns, in order, the first messages after a Seq that wait for a sink.
func (s *Store) Waiting(sink string, after int64) ([]Waiting, error) {
	var total int
	err := s.db.QueryRow(`SELECT count(*) FROM outbox WHERE sink = ? AND seq > ? AND NOT given_up`, sink, after).Scan(&total)
	if err != nil {
		return nil, s.named(err)
	}
	return query(s, func(w *Waiting) []any {
		total--
		w.Sink, w.Following = sink, total
		return []any{&w.Seq, &w.Attempts, &w.ID, &w.Body, stamped{&w.At}}
	}, `SELECT seq, attempts, alert, body, at FROM outbox JOIN changes USING (seq)
		WHERE sink = ? AND seq > ? AND NOT given_up ORDER BY seq LIMIT ?`, sink, after, PageSize)
}

// firstWaiting returns the first messages that wait for each sink.
func (s *Store) firstWaiting() (all []Waiting, err error) {
	sinks, err := query(s, func(name *string) []any { return []any{name} }, `SELECT DISTINCT sink FROM outbox`)
	if err != nil {
		return nil, err
	}
	for _, sink := range sinks {
		page, err := s.Waiting(sink, 0)
		if err != nil {
			return nil, err
		}
		all = append(all, page...)
	}
	return all, nil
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
