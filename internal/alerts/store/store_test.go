package store

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

var noon = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func claim(t *testing.T) *Store {
	s := must(Claim(filepath.Join(t.TempDir(), "new folder", "a #1%20.db")))
	t.Cleanup(func() { s.Close() })
	return s
}

func change(seq int64, id string, open bool, sinks ...string) Change {
	return Change{Seq: seq, Sinks: sinks, Alert: Alert{ID: id, Patient: "bed'--4", Alarm: "vf", Priority: "high",
		State: "firing", RaisedAt: noon, ChangedAt: noon, Open: open, Body: "{}"}}
}

func ids(s *Store, f Filter) string {
	var ids []string
	for _, alert := range must(s.Alerts(f)) {
		ids = append(ids, alert.ID)
	}
	return strings.Join(ids, " ")
}

func TestOutboxSurvivesARestart(t *testing.T) {
	s := claim(t)
	changes := []Change{change(1, "a", true, "pager", "desk"), change(2, "a", false, "pager")}
	check(s.Write(changes, nil))
	failed := Attempt{Seq: 1, Sink: "pager", Attempts: 3, Error: "down"}
	check(s.Write(changes, []Attempt{{Seq: 1, Sink: "desk"}, failed}))
	check(s.Close())

	s = must(Claim(s.path))
	defer s.Close()
	want := []Undelivered{{failed, "a", "{}", noon}, {Attempt{Seq: 2, Sink: "pager"}, "a", "{}", noon}}
	if got := must(s.Undelivered()); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	if got := must(s.Alerts(Filter{Patient: "bed'--4"})); !slices.Equal(got, []Alert{changes[1].Alert}) || must(s.LastSeq()) != 2 {
		t.Errorf("got %v", got)
	}
}

func TestFiltersAndRetention(t *testing.T) {
	s := claim(t)
	recent := change(5, "recent", false)
	recent.ChangedAt = noon.Add(time.Hour)
	check(s.Write([]Change{change(1, "open", true), change(2, "owed", false, "pager"), change(3, "refused", false, "pager"),
		change(4, "done", false), recent}, []Attempt{{Seq: 3, Sink: "pager", Error: "400", GivenUp: true}}))
	for filter, want := range map[Filter]string{
		{Open: true}: "open", {Unfinished: true}: "open owed refused", {IDPrefix: "re"}: "refused recent", {IDPrefix: "%"}: "", {Patient: "x"}: "",
	} {
		if got := ids(s, filter); got != want {
			t.Errorf("%+v chose %q, want %q", filter, got, want)
		}
	}
	check(s.Prune(noon.Add(time.Minute)))
	if got := ids(s, Filter{}); got != "open owed recent" || len(must(s.Undelivered())) != 1 {
		t.Errorf("pruning left %q", got)
	}
}

func TestAcknowledgementWaitsForTheEngine(t *testing.T) {
	listener, alert := claim(t), change(1, "a", true)
	check(listener.Write([]Change{alert}, nil))
	other := must(Open(listener.path))
	defer other.Close()
	first := Acknowledgement{"a", "ada", noon}
	check(other.Acknowledge(first))
	check(other.Acknowledge(Acknowledgement{"a", "bob", noon}))
	if got := must(listener.Acknowledgements()); !slices.Equal(got, []Acknowledgement{first}) {
		t.Errorf("got %v", got)
	}
	alert.AcknowledgedAt = noon
	check(listener.Write([]Change{alert}, nil))
	if got := must(listener.Acknowledgements()); len(got) != 0 {
		t.Errorf("%v is left", got)
	}
}

func TestRefusals(t *testing.T) {
	for statement, want := range map[string]error{"PRAGMA user_version = 999": ErrNewer, "PRAGMA application_id = 0": ErrForeign} {
		s := claim(t)
		if _, err := Claim(s.path); !errors.Is(err, ErrInUse) {
			t.Errorf("a second engine got %v", err)
		}
		must(s.db.Exec(statement))
		check(s.Close())
		before := must(os.ReadFile(s.path))
		if _, err := Claim(s.path); !errors.Is(err, want) || !bytes.Equal(before, must(os.ReadFile(s.path))) {
			t.Errorf("after %s: got %v, want %v and an untouched file", statement, err, want)
		}
	}
	missing := filepath.Join(t.TempDir(), "missing.db")
	if _, err := Open(missing); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("a missing store gave %v", err)
	}
}

func TestDamageIsNoticed(t *testing.T) {
	const pageBytes = 4096
	s := claim(t)
	good := must(os.ReadFile(s.path))
	check(os.WriteFile(s.path, bytes.Repeat([]byte("damage"), pageBytes), 0o600))
	if _, err := s.Acknowledgements(); err == nil {
		t.Error("an overwritten store passed")
	}
	check(s.Close())
	copy(good[pageBytes:], bytes.Repeat([]byte{0xEE}, pageBytes))
	check(os.WriteFile(s.path, good, 0o600))
	if _, err := Claim(s.path); err == nil {
		t.Error("a store with a bad page passed")
	}
}
