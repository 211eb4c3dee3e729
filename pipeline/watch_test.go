package pipeline_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ecgflow/ecgflow/pipeline"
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
		r.expect(time.Hour, "pager", "")
		feed := r.play(pipeline.FeedOptions{}, "00")
		if resolved := r.expect(time.Second, "pager", "unwatched resolved")[0]; resolved.ID != fired.ID {
			t.Errorf("%s fired and %s resolved", fired.ID, resolved.ID)
		}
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
