package main

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/ecgflow/ecgflow/internal/alerts/store"
	"github.com/ecgflow/ecgflow/internal/testutil/compat"
)

func TestAlertsListsAndAcknowledges(t *testing.T) {
	path := filepath.Join(t.TempDir(), "alerts.db")
	alerts := func(want string, args ...string) string {
		t.Helper()
		var output bytes.Buffer
		command := newRootCommand()
		command.SetArgs(append([]string{"alerts", "--store", path}, args...))
		command.SetOut(&output)
		command.SetErr(&output)
		if err := command.Execute(); err != nil {
			output.WriteString("error: " + err.Error())
		}
		if !strings.Contains(output.String(), want) {
			t.Errorf("%v printed %q, want %q", args, output.String(), want)
		}
		return output.String()
	}
	alerts("error: there is no alert store")
	if _, err := os.Stat(path); err == nil {
		t.Fatal("listing made a store")
	}

	s, err := store.Claim(path)
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	alert := func(id, state string, open bool) store.Alert {
		return store.Alert{ID: id, Patient: "bed\x1b[2J", Alarm: "vf", State: state, Open: open, RaisedAt: time.Now(), ChangedAt: time.Now()}
	}
	if err := s.Write([]store.Change{{Seq: 1, Sinks: []string{"pager"}, Alert: alert("ab1", "firing", true)},
		{Alert: alert("ab2", "resolved", false)}, {Alert: alert("cd3", store.HandedOver, false)}},
		[]store.Attempt{{Seq: 1, Sink: "pager", Attempts: 4, Error: "down"}}); err != nil {
		t.Fatal(err)
	}
	if listed := alerts("FAILING to pager (attempt 4): down"); strings.Contains(listed, "ab2") || strings.Contains(listed, "\x1b") {
		t.Errorf("got %q", listed)
	}
	alerts("ab2", "--all")
	alerts("No alerts", "--patient", "other")
	alerts("2 alerts have an id", "ack", "ab")
	alerts("is over", "ack", "ab2")
	alerts("on the worker that has the patient now", "ack", "c")
	alerts("ab1 is acknowledged", "ack", "missing", "ab1", "--by", "ada")
	alerts(`"state":"acknowledged"`, "--json")
	alerts(`"by":"ada"`, "--json")
}

func TestAReleasedStoreIsListedAsItWas(t *testing.T) {
	path := filepath.Join(t.TempDir(), "alerts.db")
	content, err := os.ReadFile("../../pipeline/testdata/alerts-v1-every-state.db")
	if err != nil || os.WriteFile(path, content, 0o600) != nil {
		t.Fatal(err)
	}
	var listed []json.RawMessage
	for line := range strings.Lines(mustRun(t, "alerts", "--store", path, "--all", "--json")) {
		listed = append(listed, json.RawMessage(line))
	}
	compat.Keeps(t, "testdata/alerts-v1-listed.json", listed)
}
