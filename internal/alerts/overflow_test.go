package alerts

import (
	"fmt"
	"path/filepath"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ecgflow/ecgflow/internal/alerts/store"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

func TestAFullOutboxLeavesMessagesInTheStoreAndLosesNone(t *testing.T) {
	for _, restart := range []bool{false, true} {
		settings := Settings{Store: filepath.Join(t.TempDir(), "alerts.db")}
		synctest.Test(t, func(t *testing.T) {
			w := startWard(t, settings, "pager")
			const limit = store.PageSize
			w.mutex.Lock()
			w.maxInMemory = limit
			w.mutex.Unlock()
			var want []string
			for i := range limit/2 + 520 {
				alert := ecg.Alert{ID: fmt.Sprint(i), Alarm: ecg.NoData, Priority: ecg.Medium}
				for _, alert.State = range []ecg.AlertState{ecg.Firing, ecg.Resolved} {
					w.Submit(bed, alert, []string{"pager"})
					want = append(want, alert.IdempotencyKey())
				}
			}
			w.Submit(&ecg.Patient{ID: "other"}, vf(ecg.Firing, 1), []string{"pager"})
			synctest.Wait()
			s := w.senders["pager"]
			if held, states := s.outbox.Len(), len(w.byPatient[bed.ID]); held != limit+1 || states != limit/2 || s.owed() != len(want)+1 {
				t.Errorf("%d messages and %d alerts are in memory, of %d owed", held, states, s.owed())
			}
			if restart {
				_ = w.stop() // it says that messages are left
				w = startWard(t, settings)
			}
			w.notes.Lock()
			clear(w.down)
			w.notes.Unlock()
			time.Sleep(30 * time.Second)
			if err := w.stop(); err != nil {
				t.Error(err)
			}
			got := w.got["pager"]
			urgent := slices.Index(got, "a-firing")
			if urgent < 0 || !restart && urgent > 0 {
				t.Fatalf("the VF came as message %d", urgent)
			}
			if got = slices.Delete(got, urgent, urgent+1); !slices.Equal(got, want) {
				t.Errorf("got %d messages, want %d in order", len(got), len(want))
			}
		})
	}
}
