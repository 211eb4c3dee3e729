package pipeline_test

import (
	"context"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ecgflow/ecgflow/internal/alerts/store"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

func tempStore(t *testing.T) (path, section string) {
	path = filepath.Join(t.TempDir(), "alerts.db")
	return path, fmt.Sprintf("alerts: {store: '%s'}", path)
}

func TestAnAlertRepeatsAndEscalatesUntilAcknowledged(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := startAlertRig(t, "alerts: {store: none, escalate: {after: 90s, to: chief}}")
		r.play(pipeline.FeedOptions{}, "0110")
		id := r.expect(0, "pager", "vf firing, vf resolved")[0].ID
		r.expect(89*time.Second, "pager", "vf resolved #1")
		r.expect(0, "chief", "")
		r.expect(2*time.Second, "chief", "vf firing #1, vf resolved #1")
		r.acknowledge(id)
		if step := r.expect(10*time.Minute, "pager", "vf acknowledged #1")[0]; step.By != "ada" || step.ID != id {
			t.Errorf("got %+v", step)
		}
		r.expect(0, "chief", "vf acknowledged #1")
		if active := r.ActiveAlerts(); len(active) > 0 || r.Acknowledge(id, "") == nil {
			t.Errorf("%v is still active", active)
		}
	})
}

func TestEscalationNeedsAnAlertSink(t *testing.T) {
	_, err := new(alertRig).load("alerts: {escalate: {after: 1m, to: cheif}}")
	if err == nil || !strings.Contains(err.Error(), `did you mean "chief"`) {
		t.Errorf("got %v", err)
	}
}

func TestAStuckSinkIsReportedAndNotFlooded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := startAlertRig(t, "alerts: {store: none, repeat: 50s}", "pager")
		r.play(pipeline.FeedOptions{}, "01")
		r.expect(70*time.Second, "chief", "vf firing, vf firing #1, sink_failed firing")
		r.mutex.Lock()
		r.down["pager"] = false
		r.mutex.Unlock()
		r.expect(20*time.Second, "chief", "sink_failed resolved")
		if got := slices.DeleteFunc(r.got["pager"], func(a ecg.Alert) bool { return a.Alarm != ecg.VF }); len(got) != 1 {
			t.Errorf("the pager got %v", got)
		}
	})
}

func TestARestartDeliversWhatWasQueuedAndCarriesTheAlertOn(t *testing.T) {
	_, section := tempStore(t)
	synctest.Test(t, func(t *testing.T) {
		r := startAlertRig(t, section, "pager")
		r.play(pipeline.FeedOptions{Start: time.Now()}, "011")
		first := r.expect(0, "chief", "vf firing")[0]
		r.resume()
		if err := r.stop(); err == nil || !strings.Contains(err.Error(), "the next run on this store sends them") {
			t.Errorf("the stop gave %v", err)
		}

		r = startAlertRig(t, section)
		if again := r.expect(0, "pager", "vf firing, engine_stopped firing, engine_stopped resolved")[0]; again != first {
			t.Errorf("got %+v, want %+v", again, first)
		}
		r.play(pipeline.FeedOptions{Start: time.Now()}, "1111111111110")
		// The new stream began after the 10 s of draining.
		if last := r.expect(0, "chief", "engine_stopped resolved, vf firing #1, vf resolved #1")[2]; last.ID != first.ID || last.T != 10+13 {
			t.Errorf("got %+v", last)
		}
	})
}

func TestARestartedStreamGetsNewIDs(t *testing.T) {
	_, section := tempStore(t)
	synctest.Test(t, func(t *testing.T) {
		ids := map[string]bool{}
		for _, atStart := range []string{"", "engine_stopped resolved"} {
			r := startAlertRig(t, section)
			r.expect(0, "pager", atStart)
			r.play(pipeline.FeedOptions{}, "01")
			id := r.expect(0, "pager", "vf firing")[0].ID
			r.acknowledge(id)
			r.expect(0, "pager", "vf acknowledged")
			ids[id] = true
			if err := r.stop(); err != nil {
				t.Fatal(err)
			}
			r.expect(0, "pager", "engine_stopped firing") // a stop resolves nothing
		}
		if len(ids) != 2 {
			t.Errorf("got %v", ids)
		}
	})
}

// Later versions must go on opening the stores in testdata. Each holds a VF
// that was never acknowledged, and never reached the pager.
func TestStoresOfEarlierVersions(t *testing.T) {
	for _, name := range []string{"alerts-v1.db"} {
		path, section := tempStore(t)
		content, err := os.ReadFile(filepath.Join("testdata", name))
		if err != nil || os.WriteFile(path, content, 0o600) != nil {
			t.Fatal(err)
		}
		synctest.Test(t, func(t *testing.T) {
			r := startAlertRig(t, section)
			got := r.expect(0, "pager", "vf firing, vf resolved")
			if active := r.ActiveAlerts(); len(active) != 1 || active[0].Patient.ID != "bed" || got[0].Onset != 1 || got[1].T != 4 {
				t.Fatalf("got %+v and %+v", got, active)
			}
			other, err := store.Open(path)
			if err != nil {
				t.Fatal(err)
			}
			defer other.Close()
			if err := other.Acknowledge(store.Acknowledgement{ID: got[0].ID, At: time.Now()}); err != nil {
				t.Fatal(err)
			}
			r.expect(time.Second, "chief", "vf acknowledged")
		})
	}
}

type rigKeeper struct {
	rig    *alertRig
	alerts map[string]pipeline.ActiveAlert
}

func (k *rigKeeper) Keep(_ context.Context, alerts []pipeline.ActiveAlert) bool {
	time.Sleep(time.Millisecond) // a sink would be quicker, were it not made to wait
	k.rig.mutex.Lock()
	defer k.rig.mutex.Unlock()
	for _, a := range alerts {
		_, known := k.alerts[a.Alert.ID]
		if !known && slices.ContainsFunc(k.rig.got["chief"], func(told ecg.Alert) bool { return told.ID == a.Alert.ID }) {
			k.rig.t.Error("a sink was told before the keeper")
		}
		k.alerts[a.Alert.ID] = a
	}
	return true
}

// The successor's operators see the signal a little differently, as real ones do.
func TestATakeoverMissesNoEpisodeAndNamesNoneTwice(t *testing.T) {
	for _, c := range []struct{ name, first, told, second, want string }{
		{"goes on", "00111", "vf firing", "0011111111111111110", "vf resolved"},
		{"is found later", "00111", "vf firing", "0000000111111111111", ""},
		{"is never found", "00111", "vf firing", "0000000000000000000", "vf resolved"},
		{"ends later", "01100", "vf firing, vf resolved", "0111111000000000000", ""},
		{"did not end", "01100", "vf firing, vf resolved", "0111111111111111111", "vf firing"},
		{"comes again", "01100", "vf firing, vf resolved", "0110001", "vf firing"},
		{"was not yet found", "00000", "", "000111", "vf firing"},
		{"is only a warm-up's error", "00000", "", "1100000000000000000", ""},
	} {
		t.Run(c.name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				r := startAlertRig(t, "alerts: {store: none}")
				keeper := &rigKeeper{r, map[string]pipeline.ActiveAlert{}}
				options := pipeline.FeedOptions{Start: time.Now(), Keeper: keeper}
				feed := r.play(options, c.first)
				told := r.expect(time.Second, "pager", c.told)
				feed.Abandon()
				if r.host.HandOver(keeper); len(r.ActiveAlerts()) > 0 {
					t.Error("an alert stayed behind")
				}

				r = startAlertRig(t, "alerts: {store: none}")
				keeper.rig = r
				r.host.Inherit(keeper, slices.Collect(maps.Values(keeper.alerts)))
				options.MuteUntil = float64(len(c.first))
				options.Resolved = slices.DeleteFunc(slices.Clone(told), func(a ecg.Alert) bool { return a.State != ecg.Resolved })
				r.play(options, c.second)
				for _, step := range r.expect(time.Second, "pager", c.want) {
					if step.State == ecg.Resolved && step.ID != told[0].ID {
						t.Errorf("%+v ends an alert that never fired", step)
					}
				}
			})
		})
	}
}

func TestASuccessorDeliversWhatItsPredecessorCouldNot(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := startAlertRig(t, "alerts: {store: none}", "pager")
		keeper := &rigKeeper{r, map[string]pipeline.ActiveAlert{}}
		r.play(pipeline.FeedOptions{Start: time.Now(), Keeper: keeper}, "0110")
		r.acknowledge(r.expect(time.Second, "chief", "vf firing, vf resolved")[0].ID)
		r.expect(time.Second, "chief", "vf acknowledged")

		next := startAlertRig(t, "alerts: {store: none}")
		next.host.Inherit(&rigKeeper{next, map[string]pipeline.ActiveAlert{}}, slices.Collect(maps.Values(keeper.alerts)))
		next.expect(time.Second, "pager", "vf firing, vf acknowledged, vf resolved")
	})
}
