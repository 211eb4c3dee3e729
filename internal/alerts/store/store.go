// Package store keeps alerts in one SQLite file: the history of each, and the
// messages not yet delivered. One engine writes it. Other processes may list its
// alerts and leave acknowledgements for the engine to pick up.
package store

import (
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

// DefaultPath is used, in the working directory, where no store is named.
const DefaultPath = "ecgflow-alerts.db"

// Errors that waiting will not cure.
var (
	ErrNewer   = errors.New("it was written by a newer version of ecgflow")
	ErrInUse   = errors.New("another ecgflow is running on it: give each its own alerts.store")
	ErrForeign = errors.New("it is a database of some other program")
)

// Store is an open alert store.
type Store struct {
	db   *sql.DB
	lock *sql.DB // nil unless claimed
	path string
	file fs.FileInfo
}

// Open opens an existing store beside the engine that may be running on it.
func Open(path string) (*Store, error) {
	s := &Store{path: path}
	return s.ready(s.open())
}

// Claim opens a store for the one engine that delivers its alerts, creating it
// if need be, and checks it for damage.
func Claim(path string) (*Store, error) {
	s := &Store{path: path}
	for _, step := range []func() error{s.create, s.takeLock, s.open, s.checkIntegrity} {
		if err := step(); err != nil {
			return s.ready(err)
		}
	}
	return s, nil
}

func (s *Store) ready(err error) (*Store, error) {
	if err != nil {
		s.Close()
		return nil, s.named(err)
	}
	return s, nil
}

func (s *Store) named(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("alert store %s: %w", s.path, err)
}

// create makes the file itself, because SQLite would let everyone read it.
func (s *Store) create() error {
	if err := os.MkdirAll(filepath.Dir(s.path), 0o700); err != nil {
		return err
	}
	file, err := os.OpenFile(s.path, os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o600)
	if errors.Is(err, fs.ErrExist) {
		return nil
	}
	if err != nil {
		return err
	}
	return file.Close()
}

// takeLock holds a transaction on an empty second database. That is a file lock
// which works on every system and ends with the process.
func (s *Store) takeLock() (err error) {
	if s.lock, err = connect(s.path+".lock", "_pragma=journal_mode(off)"); err != nil {
		return err
	}
	_, err = s.lock.Exec("BEGIN EXCLUSIVE")
	if failure, ok := errors.AsType[*sqlite.Error](err); ok && failure.Code() == sqlite3.SQLITE_BUSY {
		return ErrInUse
	}
	return err
}

// open uses a rollback journal rather than a write-ahead log: the store stays
// one file, and as every transaction reads its header, damage shows at once.
func (s *Store) open() (err error) {
	if s.file, err = os.Stat(s.path); err != nil {
		return errors.Unwrap(err) // without the path, which the caller adds
	}
	if !s.file.Mode().IsRegular() {
		return errors.New("it is not a regular file")
	}
	s.db, err = connect(s.path, "mode=rw&_txlock=immediate&_pragma=busy_timeout(5000)"+
		"&_pragma=synchronous(extra)&_pragma=foreign_keys(on)")
	if err != nil {
		return err
	}
	return s.migrate()
}

func connect(path, options string) (*sql.DB, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	name := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/"), RawQuery: options}
	db, err := sql.Open("sqlite", name.String())
	if err == nil {
		db.SetMaxOpenConns(1)
	}
	return db, err
}

func (s *Store) checkIntegrity() error {
	var result string
	if err := s.db.QueryRow("PRAGMA quick_check(1)").Scan(&result); err != nil {
		return err
	}
	if result != "ok" {
		return fmt.Errorf("it is damaged: %s", strings.Join(strings.Fields(result), " "))
	}
	return nil
}

// checkPresent notices a store that was deleted or replaced. Writes to the old
// file would be lost with the process.
func (s *Store) checkPresent() error {
	if now, err := os.Stat(s.path); err != nil || !os.SameFile(now, s.file) {
		return errors.New("the file was removed or replaced")
	}
	return nil
}

// Close releases the store.
func (s *Store) Close() (err error) {
	for _, db := range []*sql.DB{s.db, s.lock} {
		if db != nil {
			err = errors.Join(err, db.Close())
		}
	}
	return err
}

func (s *Store) transact(work func(*sql.Tx) error) error {
	tx, err := s.db.Begin()
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }() // which does nothing after a commit
	if err := work(tx); err != nil {
		return err
	}
	return tx.Commit()
}

// query returns one value for each row, scanned into the targets of fields.
func query[T any](s *Store, fields func(*T) []any, statement string, args ...any) ([]T, error) {
	rows, err := s.db.Query(statement, args...)
	if err != nil {
		return nil, s.named(err)
	}
	defer rows.Close()
	var values []T
	for rows.Next() {
		var value T
		if err := rows.Scan(fields(&value)...); err != nil {
			return nil, s.named(err)
		}
		values = append(values, value)
	}
	return values, s.named(rows.Err())
}

// timeLayout has a fixed width, so that times sort as text.
const timeLayout = "2006-01-02T15:04:05.000Z"

// stamp returns a time as it is stored. The zero time is NULL.
func stamp(t time.Time) any {
	if t.IsZero() {
		return nil
	}
	return t.UTC().Format(timeLayout)
}

// stamped scans what stamp wrote.
type stamped struct{ *time.Time }

func (s stamped) Scan(value any) (err error) {
	if text, ok := value.(string); ok {
		*s.Time, err = time.Parse(timeLayout, text)
	}
	return err
}
