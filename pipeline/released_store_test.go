package pipeline_test

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ecgflow/ecgflow/internal/alerts/retry"
	"github.com/ecgflow/ecgflow/internal/alerts/store"
	"github.com/ecgflow/ecgflow/internal/testutil/compat"
	"github.com/ecgflow/ecgflow/pipeline"
)

// everyState is the file that storeWithEveryState made at the first release. It is never regenerated.
const everyState = "testdata/alerts-v1-every-state.db"

type idleKeeper struct{ name string }

func (*idleKeeper) Keep(context.Context, []pipeline.ActiveAlert) bool { return true }

// storeWithEveryState returns a store as a crash would leave it, with a patient
// for each state that an alert can be in.
func storeWithEveryState(t *testing.T) (crashed string) {
	path, _ := tempStore(t)
	synctest.Test(t, func(t *testing.T) {
		r := startAlertRig(t, fmt.Sprintf("alerts: {store: '%s', repeat: 20s}", path))
		r.refuse = map[string]error{
			"pager refused":     &retry.Failure{Err: errors.New("bad request"), Rejected: true},
			"pager undelivered": &retry.Failure{Err: errors.New("busy"), RetryAfter: time.Minute},
		}
		pause := func() { time.Sleep(1010 * time.Millisecond) } // so that no two things happen at one time
		play := func(patient, levels string, keeper pipeline.AlertKeeper) (*pipeline.Feed, string) {
			pause()
			feed := r.play(pipeline.FeedOptions{Patient: patient, Start: time.Now(), Keeper: keeper}, levels)
			pause()
			active := r.ActiveAlerts()
			return feed, active[len(active)-1].Alert.ID
		}
		play("repeated", "01", nil)
		time.Sleep(15 * time.Second)
		play("refused", "01", nil)
		play("latched", "0110", nil)
		_, id := play("acknowledged", "01", nil)
		r.acknowledge(id)
		_, id = play("over", "0110", nil)
		r.acknowledge(id)
		play("shared", "01", &idleKeeper{"stays"})
		keeper := &idleKeeper{"leaves"}
		feed, _ := play("handed over", "01", keeper)
		feed.Abandon()
		r.host.HandOver(keeper)
		_, id = play("requested", "01", nil)
		r.host.Trouble(errors.New("unplugged"))
		play("undelivered", "01", nil)
		synctest.Wait()

		crashed = copyStore(t, path, filepath.Dir(path))
		other, err := store.Open(crashed)
		if err == nil {
			err = errors.Join(other.Acknowledge(store.Acknowledgement{ID: id, By: "grace", At: time.Now()}), other.Close())
		}
		if err != nil {
			t.Fatal(err)
		}
	})
	return crashed
}

func copyStore(t *testing.T, from, folder string) string {
	to := filepath.Join(folder, "copy.db")
	content, err := os.ReadFile(from)
	if err == nil {
		err = os.WriteFile(to, content, 0o600)
	}
	if err != nil {
		t.Fatal(err)
	}
	return to
}

// tablesOf reads every column of every table by its name, without the store
// package. Ids are random, so each is replaced with its patient's.
func tablesOf(t *testing.T, path string) map[string][]map[string]any {
	db, err := sql.Open("sqlite", path)
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	// The release raised no alert when it gave up on a message.
	if _, err := db.Exec("PRAGMA foreign_keys = ON; DELETE FROM alerts WHERE alarm = 'sink_failed'"); err != nil {
		t.Fatal(err)
	}
	tables := map[string][]map[string]any{}
	var ids []string
	for _, table := range []string{"alerts ORDER BY rowid", "changes ORDER BY seq", "outbox ORDER BY seq, sink", "acknowledgements"} {
		name, _, _ := strings.Cut(table, " ")
		rows, err := db.Query("SELECT * FROM " + table)
		if err != nil {
			t.Fatal(err)
		}
		columns, _ := rows.Columns()
		for rows.Next() {
			cells := make([]any, len(columns))
			for i := range cells {
				cells[i] = new(any)
			}
			if err := rows.Scan(cells...); err != nil {
				t.Fatal(err)
			}
			if name == "alerts" {
				ids = append(ids, fmt.Sprint(*cells[0].(*any)), fmt.Sprint("id of ", *cells[1].(*any)))
			}
			row := map[string]any{}
			for i, column := range columns {
				row[column] = *cells[i].(*any)
				if text, ok := row[column].(string); ok {
					text = strings.NewReplacer(ids...).Replace(text)
					if row[column] = text; column == "body" {
						row[column] = json.RawMessage(text)
					}
				}
			}
			tables[name] = append(tables[name], row)
		}
		if err := rows.Err(); err != nil || len(tables[name]) == 0 {
			t.Fatalf("%s has no rows: %v", name, err)
		}
	}
	return tables
}

func TestTheStoreIsWrittenAsReleased(t *testing.T) {
	compat.KeepsValue(t, everyState, tablesOf(t, copyStore(t, everyState, t.TempDir())), tablesOf(t, storeWithEveryState(t)))
}

func TestEveryStateOfAReleasedStoreIsCarriedOn(t *testing.T) {
	path := copyStore(t, everyState, t.TempDir())
	synctest.Test(t, func(t *testing.T) {
		time.Sleep(time.Minute) // the bubble's clock begins where the fixture's did
		r := startAlertRig(t, fmt.Sprintf("alerts: {store: '%s', repeat: 0}", path))
		time.Sleep(time.Second)
		synctest.Wait()
		compat.Keeps(t, "testdata/alerts-v1-restored.json", map[string]any{"active": r.ActiveAlerts(), "delivered": r.got})
	})
}
