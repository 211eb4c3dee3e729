package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ecgflow/ecgflow/internal/synth"
	"github.com/ecgflow/ecgflow/internal/testutil/testenv"
	"github.com/ecgflow/ecgflow/pipeline"
)

func tryRun(t *testing.T, args ...string) (status int, stdout, stderr string) {
	var out, errOut bytes.Buffer
	status = execute(t.Context(), args, &out, &errOut)
	return status, out.String(), errOut.String()
}

func mustRun(t *testing.T, args ...string) string {
	t.Helper()
	status, stdout, stderr := tryRun(t, args...)
	if status != 0 {
		t.Fatalf("%v ended with %d:\n%s", args, status, stderr)
	}
	return stdout
}

func writeFile(t *testing.T, path, text string) {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
}

// writeSimulated saves 20 s of simulated sinus rhythm as CSV.
func writeSimulated(t *testing.T, path string) {
	recording, err := synth.Generate(synth.Config{Rate: 250, Leads: []string{"II", "V1"}, Script: []synth.Segment{{Rhythm: synth.Sinus, Seconds: 20}}})
	if err != nil {
		t.Fatal(err)
	}
	var text strings.Builder
	text.WriteString("seconds,II (mV),V1 (mV)\n")
	for i, v := range recording.Columns[0] {
		fmt.Fprintf(&text, "%.3f,%.3f,%.3f\n", float64(i)/250, v, recording.Columns[1][i])
	}
	writeFile(t, path, text.String())
}

type eventLine struct {
	Type, Alarm, State string
	T                  float64
}

func readEvents(t *testing.T, folder string) (events []eventLine) {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(folder, "events.jsonl"))
	if err != nil {
		t.Fatal(err)
	}
	for line := range bytes.Lines(text) {
		var event eventLine
		if err := json.Unmarshal(line, &event); err != nil {
			t.Fatal(err)
		}
		events = append(events, event)
	}
	return events
}

func TestExitStatusAndMessages(t *testing.T) {
	t.Chdir(t.TempDir())
	writeFile(t, "bad.yaml", "extends: monitor\noperators: {rate: {bradi: 3}}")
	writeFile(t, "loop.yaml", "extends: loop.yaml")
	writeFile(t, "fast.yaml", "extends: qrs\noperators: {clean: {type: bandpass, inputs: [ecg], high: 200Hz}}")
	writeSimulated(t, "a.csv")
	for _, test := range []struct {
		line   string
		status int
		says   string
	}{
		{"version", 0, "ecgflow "},
		{"check monitor holter", 0, "holter: ok"},
		{"graph monitor", 0, "-->|signal|"},
		{"graph monitor --format dot", 0, `"ecg" -> "vf"`},
		{"components rate", 0, "brady (number; default 40)"},
		{"check bad.yaml qrs", 1, `bad.yaml:2:20: operators.rate: unknown key "bradi"; did you mean "brady"?`},
		{"check loop.yaml", 1, "extends itself"},
		{"check fast.yaml", 1, "fast.yaml:2:52: operators.clean.high"},
		{"check monitor --set rate.brady=slow", 1, `--set rate.brady: operators.rate.brady: "slow" is not a number`},
		{"run absent", 1, "neither a file nor an embedded config"},
		{"analyze absent.csv --out o", 1, "absent.csv"},
		{"analyze a.csv --out o --lead V9", 1, "V9"},
		{"analyze a.csv --out o --config fast.yaml", 1, "a.csv does not suit the config"},
		{"analyse", 2, "analyze"},
		{"run", 2, "Usage: ecgflow run CONFIG"},
		{"run demo --set x", 2, "KEY=VALUE"},
		{"analyze a.csv", 2, "--out DIR is required"},
		{"analyze a.csv --out o --rate -5", 2, "--rate"},
		{"analyze a.csv --out o --block soon", 2, "--block"},
		{"graph monitor --colour", 2, "unknown flag"},
	} {
		if status, stdout, stderr := tryRun(t, strings.Fields(test.line)...); status != test.status || !strings.Contains(stdout+stderr, test.says) {
			t.Errorf("%s ended with %d:\n%s%s\nwant %d and %s", test.line, status, stdout, stderr, test.status, test.says)
		}
	}
}

func TestTheDemoAlertsOnAFThenVFAndEnds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		graph, err := (&configFlags{}).load("demo", false)
		if err != nil {
			t.Fatal(err)
		}
		var out strings.Builder
		began := time.Now()
		if err := pipeline.New(graph, pipeline.Options{Stdout: &out}).Run(t.Context()); err != nil {
			t.Fatal(err)
		}
		af, vf := strings.Index(out.String(), "ALERT af"), strings.Index(out.String(), "ALERT vf")
		if af < 0 || vf < af || strings.Count(out.String(), "ALERT") != 2 || time.Since(began) > 15*time.Second {
			t.Errorf("after %v:\n%s", time.Since(began), &out)
		}
	})
}

func TestOneBadRecordingStopsNoOtherAndReplacesNothing(t *testing.T) {
	t.Chdir(t.TempDir())
	writeSimulated(t, "good.csv")
	writeSimulated(t, "other/good.csv")
	writeFile(t, "bad.csv", "\x00\x01")
	writeFile(t, "out/bad/events.jsonl", "{}\n")
	status, _, stderr := tryRun(t, "analyze", "bad.csv", "good.csv", "other/good.csv", "--out", "out")
	if status != 1 || !strings.Contains(stderr, "bad.csv") || !strings.Contains(stderr, "would replace") {
		t.Errorf("it ended with %d:\n%s", status, stderr)
	}
	first := readEvents(t, "out/good")
	mustRun(t, "analyze", "good.csv", "--out", "out", "--block", "36ms")
	if again := readEvents(t, "out/good"); len(first) < 15 || !slices.Equal(first, again) || len(readEvents(t, "out/bad")) != 1 {
		t.Errorf("%d events, then %d", len(first), len(again))
	}
	if folders, _ := os.ReadDir("out"); len(folders) != 2 {
		t.Errorf("out holds %v", folders)
	}
}

func TestATruncatedRecordIsAnalysedWithOneWarning(t *testing.T) {
	t.Chdir(t.TempDir())
	writeSimulated(t, "a.csv")
	mustRun(t, "convert", "a.csv", "a.hea")
	if err := os.Truncate("a.dat", 10_000); err != nil {
		t.Fatal(err)
	}
	status, _, stderr := tryRun(t, "analyze", "a", "--out", "out", "--config", "qrs")
	if beats := len(readEvents(t, "out/a")); status != 0 || strings.Count(stderr, "truncated") != 1 || beats < 4 {
		t.Errorf("it ended with %d after %d beats:\n%s", status, beats, stderr)
	}
}

func TestRealRecordsRaiseTheirAlerts(t *testing.T) {
	out := t.TempDir()
	mustRun(t, "analyze", testenv.Data(t, "cudb", "cu01"), testenv.Data(t, "mitdb", "221.hea"), testenv.Data(t, "mitdb", "100"), "--out", out)
	fired := func(record, alarm string) (times []float64) {
		for _, e := range readEvents(t, filepath.Join(out, record)) {
			if e.Alarm == alarm && e.State == "firing" {
				times = append(times, e.T)
			}
		}
		return times
	}
	const onset = 214.18 // of VF in cu01.atr
	if vf := fired("cu01", "vf"); len(vf) == 0 || vf[0] < onset || vf[0] > onset+10 {
		t.Errorf("cu01 raises vf at %v", vf)
	}
	if fired("221", "af") == nil || fired("100", "af") != nil || fired("100", "vf") != nil {
		t.Errorf("221 raises af at %v; 100 raises af at %v and vf at %v", fired("221", "af"), fired("100", "af"), fired("100", "vf"))
	}
}

func TestInitWritesAValidConfigAndOverwritesNone(t *testing.T) {
	t.Chdir(t.TempDir())
	mustRun(t, "init")
	mustRun(t, "check", "ecgflow.yaml")
	if schema, err := os.ReadFile(schemaName); err != nil || !json.Valid(schema) {
		t.Errorf("the schema: %v", err)
	}
	if status, _, stderr := tryRun(t, "init"); status != 1 || !strings.Contains(stderr, "exists already") {
		t.Errorf("a second init ended with %d: %s", status, stderr)
	}
}
