package report_test

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ecgflow/ecgflow"
	"github.com/ecgflow/ecgflow/pipeline"
)

// live runs a simulated patient in made-up time, and returns a function that stops the run.
func live(t *testing.T, path, every string) (*pipeline.Engine, func()) {
	graph, err := pipeline.Load(ecgflow.Components(), pipeline.Config{YAML: fmt.Appendf(nil, `
sources: {ecg: {type: simulate, patient: bed, speed: 1, loop: true, script: [{rhythm: sinus, for: 60s}]}}
operators: {qrs: {type: qrs, inputs: [ecg]}}
sinks: {report: {type: report, path: %q, every: %s}}`, path, every)})
	if err != nil {
		t.Fatal(err)
	}
	engine := pipeline.New(graph, pipeline.Options{Logger: slog.New(slog.DiscardHandler)})
	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan struct{})
	go func() {
		defer close(done)
		if err := engine.Run(ctx); err != nil {
			t.Error(err)
		}
	}()
	stop := func() { cancel(); <-done }
	t.Cleanup(stop)
	return engine, stop
}

type extent struct {
	Seconds float64 `json:"recorded_seconds"`
	Draft   bool    `json:"draft"`
}

func extentOf(t *testing.T, folder string) (e extent) {
	t.Helper()
	read(t, folder, "report.html")
	if err := json.Unmarshal(read(t, folder, "summary.json"), &e); err != nil {
		t.Fatal(err)
	}
	return e
}

func TestACrashWouldLoseAtMostFourMinutes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		root := t.TempDir()
		folder := filepath.Join(root, "out")
		_, stop := live(t, folder, "24h")
		time.Sleep(241 * time.Second)
		for second := 241.0; second < 400; second += 29 {
			synctest.Wait()
			if on := extentOf(t, folder); !on.Draft || second-on.Seconds > 241 {
				t.Errorf("at second %g the disk holds %+v", second, on)
			}
			time.Sleep(29 * time.Second)
		}
		stop()
		if all, _ := os.ReadDir(root); len(all) != 1 || extentOf(t, folder).Draft || extentOf(t, folder).Seconds < 410 {
			t.Errorf("the run left %v, with %+v", all, extentOf(t, folder))
		}
	})
}

func TestReportsThatCannotBeWrittenAreRetried(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		blocked := filepath.Join(t.TempDir(), "bed")
		if err := os.WriteFile(blocked, nil, 0o600); err != nil {
			t.Fatal(err)
		}
		engine, _ := live(t, filepath.Join(filepath.Dir(blocked), "{patient}", "out"), "1m")
		failing := func() bool {
			synctest.Wait()
			return slices.ContainsFunc(engine.ActiveAlerts(), func(a pipeline.ActiveAlert) bool {
				return a.Alert.Alarm == "sink_failed" && a.Alert.State != "resolved"
			})
		}
		if time.Sleep(320 * time.Second); !failing() {
			t.Error("there is no alarm")
		}
		if err := os.Remove(blocked); err != nil {
			t.Fatal(err)
		}
		if time.Sleep(10 * time.Second); failing() {
			t.Errorf("the alarm stays: %+v", engine.ActiveAlerts())
		}
		for _, name := range []string{"out", "out_2"} {
			if got := extentOf(t, filepath.Join(blocked, name)); got != (extent{Seconds: 60}) {
				t.Errorf("%s holds %+v", name, got)
			}
		}
	})
}
