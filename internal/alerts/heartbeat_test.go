package alerts

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

func TestTheHeartbeatStopsWithSamplesWorkersOrDelivery(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var pings atomic.Int32
		var hung, unreachable atomic.Bool
		w := startWard(t, Settings{Heartbeat: &HeartbeatSettings{Every: 30}}, "pager")
		h := &Heartbeat{Dispatcher: w.Dispatcher,
			Status: NewStatus(func(_ *ecg.Patient, a ecg.Alert) { w.note("status", a.Alarm+" "+string(a.State)) }),
			Probe: func(ctx context.Context) error {
				if hung.Load() {
					<-ctx.Done()
				}
				return ctx.Err()
			}}
		go h.run(t.Context(), func(context.Context, *HeartbeatSettings) error {
			if pings.Add(1); unreachable.Load() {
				return errors.New("not found")
			}
			return nil
		})
		// expect lets a situation settle, and then counts the pings of two minutes.
		expect := func(situation string, samples bool, want int32) {
			t.Helper()
			for second := range 150 {
				if second == 30 {
					pings.Store(0)
				}
				if samples {
					h.Processed()
				}
				time.Sleep(time.Second)
				synctest.Wait()
			}
			if got := pings.Load(); got != want {
				t.Errorf("%s: %d pings, want %d", situation, got, want)
			}
		}
		expect("no samples yet", false, 0)
		expect("all well", true, 4)
		expect("samples have stopped", false, 0)
		hung.Store(true)
		expect("a worker hangs", true, 0)
		hung.Store(false)
		unreachable.Store(true)
		expect("a wrong URL", true, 4)
		w.expect(0, "status", "heartbeat_failed firing")
		unreachable.Store(false)
		expect("mended", true, 4)
		w.expect(0, "status", "heartbeat_failed resolved")
		h.Status.Raise(Fault{Alarm: SinkFailed}, "refused")
		expect("a sink has failed", true, 0)
		h.Status.Clear(Fault{Alarm: SinkFailed})
		w.Submit(bed, vf(ecg.Firing, 1), bothSinks)
		expect("an alert waits", true, 0)
	})
}
