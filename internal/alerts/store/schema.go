package store

import (
	"database/sql"
	"fmt"
)

// applicationID marks the file as ours: "ECGF".
const applicationID = 0x45434746

// migrations[n] takes a store from version n to n+1. Released entries never
// change. A new one comes with a new fixture in pipeline/testdata.
var migrations = []string{`
CREATE TABLE alerts (
	id              TEXT PRIMARY KEY,
	patient         TEXT NOT NULL,
	alarm           TEXT NOT NULL,
	priority        TEXT NOT NULL,
	state           TEXT NOT NULL,
	raised_at       TEXT NOT NULL,
	changed_at      TEXT NOT NULL,
	acknowledged_at TEXT,
	acknowledged_by TEXT NOT NULL,
	resolved_at     TEXT,
	open            INTEGER NOT NULL,
	shared          INTEGER NOT NULL,
	body            TEXT NOT NULL
) STRICT;
CREATE INDEX alerts_by_age ON alerts (open, changed_at);

CREATE TABLE changes (
	seq   INTEGER PRIMARY KEY,
	alert TEXT NOT NULL REFERENCES alerts ON DELETE CASCADE,
	at    TEXT NOT NULL,
	body  TEXT NOT NULL
) STRICT;
CREATE INDEX changes_by_alert ON changes (alert);

CREATE TABLE outbox (
	seq      INTEGER NOT NULL REFERENCES changes ON DELETE CASCADE,
	sink     TEXT NOT NULL,
	attempts INTEGER NOT NULL DEFAULT 0,
	error    TEXT NOT NULL DEFAULT '',
	given_up INTEGER NOT NULL DEFAULT 0,
	PRIMARY KEY (seq, sink)
) STRICT, WITHOUT ROWID;

CREATE TABLE acknowledgements (
	alert TEXT PRIMARY KEY REFERENCES alerts ON DELETE CASCADE,
	who   TEXT NOT NULL,
	at    TEXT NOT NULL
) STRICT;
`}

type rowQuerier interface {
	QueryRow(query string, args ...any) *sql.Row
}

// migrate writes nothing to a store that is up to date, so that it can be read
// on a full disk.
func (s *Store) migrate() error {
	if version, err := schemaVersion(s.db); err != nil || version == len(migrations) {
		return err
	}
	return s.transact(func(tx *sql.Tx) error {
		version, err := schemaVersion(tx) // another process may have been quicker
		if err != nil {
			return err
		}
		for _, migration := range migrations[version:] {
			if _, err := tx.Exec(migration); err != nil {
				return fmt.Errorf("upgrading from version %d: %w", version, err)
			}
		}
		_, err = tx.Exec(fmt.Sprintf("PRAGMA application_id = %d; PRAGMA user_version = %d", applicationID, len(migrations)))
		return err
	})
}

func schemaVersion(db rowQuerier) (int, error) {
	var application, version, tables int
	err := db.QueryRow(`SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema)
		FROM pragma_application_id, pragma_user_version`).Scan(&application, &version, &tables)
	switch {
	case err != nil:
		return 0, err
	case application != applicationID && (tables > 0 || version != 0), version < 0:
		return 0, ErrForeign
	case version > len(migrations):
		return 0, fmt.Errorf("%w (schema %d, and this one knows up to %d)", ErrNewer, version, len(migrations))
	}
	return version, nil
}
