package pipeline_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

const usualSilence = "runtime.silence=5s\nalerts.store=none\n"

func TestRejectedPatientIsAlarmed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := startAlertRig(t, usualSilence)
		r.host.Reject("bed", errors.New("the time has no zone"))
		r.expect(14*time.Second, "pager", "")
		fired := r.expect(2*time.Second, "pager", "unwatched firing")[0]
		if !strings.Contains(fired.Message, "source ecg rejects the data: the time has no zone") {
			t.Errorf("the alert says %q", fired.Message)
		}
		r.acknowledge(fired.ID)
		r.expect(5*time.Minute, "pager", "unwatched acknowledged")
		r.expectHealth("not being watched: 1")
		feed := r.play(pipeline.FeedOptions{}, "00")
		if resolved := r.expect(time.Second, "pager", "unwatched resolved")[0]; resolved.ID != fired.ID {
			t.Errorf("%s fired and %s resolved", fired.ID, resolved.ID)
		}
		r.expectHealth("")
		feed.Close()

		r.host.Reject("refused", errors.New("too many patients"))
		r.expect(16*time.Second, "pager", "unwatched firing")
		r.host.Reject("refused", nil)
		r.expect(time.Minute, "pager", "unwatched resolved")
	})
}

func TestRejectedPatientsAreBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := startAlertRig(t, usualSilence)
		for second := range 17 {
			for i := range 1100 {
				r.host.Reject(fmt.Sprint(second, "-", i), errors.New("garbage"))
			}
			time.Sleep(time.Second)
		}
		if got := len(r.ActiveAlerts()); got != 1001 {
			t.Errorf("%d alerts are active, want 1,000 and one for the rest", got)
		}
	})
}

func TestDischargeEndsOnlyTechnicalAlerts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := startAlertRig(t, usualSilence)
		feed := r.play(pipeline.FeedOptions{}, "01")
		r.expect(7*time.Second, "pager", "vf firing, no_data firing")
		feed.Discharge()
		r.expect(30*time.Second, "pager", "no_data resolved")
		if active := r.ActiveAlerts(); len(active) != 1 || active[0].Alert.Alarm != "vf" {
			t.Errorf("active: %+v", active)
		}
	})
}

// A device's clock holds back a few samples, which come out when the link is given up.
func TestLeftoverSamplesDoNotEndNoData(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := startAlertRig(t, usualSilence)
		feed, err := r.host.Open(pipeline.FeedOptions{Patient: "bed", Live: true, Formats: []ecg.Format{{Kind: ecg.Signal, Rate: 250, Leads: []string{"ii"}}}})
		write := func(start int64, count int) {
			if err != nil || feed.Write(0, start, [][]float32{make([]float32, count)}) != nil {
				t.Fatal("cannot write: ", err)
			}
		}
		write(0, 250)
		r.expect(10*time.Second, "pager", "no_data firing")
		write(250, 8)
		write(0, 250)
		r.expect(time.Minute, "pager", "")
		write(70*250, 50)
		r.expect(0, "pager", "no_data resolved")
	})
}

// The rig's graph measures no heart rate, like a gateway's.
func TestWithoutAHeartRateNewDataIsEnough(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := startAlertRig(t, usualSilence)
		feed := r.play(pipeline.FeedOptions{}, "")
		send := func(seconds, step int64) {
			for i := range seconds {
				if err := feed.Write(0, i*step, [][]float32{{0}}); err != nil {
					t.Fatal(err)
				}
				time.Sleep(time.Second)
			}
		}
		send(60, 1)
		r.expect(0, "pager", "")
		send(16, 0)
		r.expect(0, "pager", "unwatched firing")
	})
}
