package pipeline_test

import (
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ecgflow/ecgflow/internal/alerts/retry"
	"github.com/ecgflow/ecgflow/pipeline"
)

const noReminders = "alerts.store=none\nalerts.repeat=0\n"

func TestAPausedLogAndScreenHoldUpNoAlert(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := startAlertRig(t, noReminders+"sinks.paused={type: screen}", "pager")
		r.play(pipeline.FeedOptions{}, "01")
		r.setDown("pager", false)
		r.expect(time.Second, "pager", "vf firing")
		r.expect(time.Minute, "pager", "sink_failed firing")
		r.resume()
		r.expect(time.Second, "pager", "sink_failed resolved")
	})
}

func TestGivingUpIsAFailureThatOtherSinksHearOf(t *testing.T) {
	for name, c := range map[string]struct {
		answer error
		within time.Duration
	}{
		"five refusals": {&retry.Failure{Err: errors.New("400"), Rejected: true}, 5 * time.Second},
		"permanent":     {pipeline.Permanent(errors.New("400")), 0},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				r := startAlertRig(t, noReminders)
				r.setAnswer("pager", "bed", c.answer)
				r.play(pipeline.FeedOptions{}, "01")
				got := r.expect(c.within, "chief", "vf firing, sink_failed firing")
				if message := got[1].Message; !strings.Contains(message, "sink pager") || !strings.Contains(message, got[0].ID) {
					t.Errorf("the alert says %q", message)
				}
				r.expect(10*time.Minute, "chief", "")
				r.expectHealth("given up: 400")
				r.play(pipeline.FeedOptions{Patient: "other"}, "01")
				r.expect(time.Second, "chief", "vf firing, sink_failed resolved")
				r.expectHealth("")
			})
		})
	}
}

func TestASinkCanAskForARest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := startAlertRig(t, noReminders)
		r.setAnswer("pager", "bed", pipeline.RetryAfter(errors.New("busy"), 30*time.Second))
		r.play(pipeline.FeedOptions{}, "01")
		r.setAnswer("pager", "bed", nil)
		r.expect(29*time.Second, "pager", "")
		r.expect(2*time.Second, "pager", "vf firing")
	})
}

func TestEachFailingSinkHasItsOwnAlert(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := startAlertRig(t, noReminders+"sinks.third={type: receiver}", "pager")
		r.play(pipeline.FeedOptions{}, "01")
		first := r.expect(61*time.Second, "chief", "vf firing, sink_failed firing")[1]
		r.setDown("third", true)
		r.acknowledge(first.ID)
		second := r.expect(61*time.Second, "chief", "sink_failed acknowledged, sink_failed firing")[1]
		r.setDown("pager", false)
		resolved := r.expect(20*time.Second, "chief", "sink_failed resolved")[0]
		if !strings.Contains(second.Message, "sink third") || second.ID == first.ID || resolved.ID != first.ID {
			t.Errorf("got %+v, %+v and %+v", first, second, resolved)
		}
		r.expectHealth("sink third")
	})
}

func TestAPlainSinksAlertClearsWhenItWorksAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := startAlertRig(t, noReminders+"sinks.log={type: screen}")
		r.setDown("log", true)
		r.play(pipeline.FeedOptions{}, "0")
		r.expect(time.Minute, "pager", "sink_failed firing")
		r.setDown("log", false)
		r.play(pipeline.FeedOptions{Patient: "other"}, "0")
		r.expect(0, "pager", "sink_failed resolved")
	})
}

func TestAReloadSendsAlertsToTheNewPager(t *testing.T) {
	for name, change := range map[string]string{
		"changed": "pager.as=new",
		"renamed": "sinks.pager=null\nsinks.new={type: receiver}",
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				r := startAlertRig(t, noReminders)
				r.play(pipeline.FeedOptions{Patient: "told"}, "01")
				r.setDown("pager", true)
				r.play(pipeline.FeedOptions{Patient: "owed"}, "01")
				r.expect(61*time.Second, "chief", "vf firing, vf firing, sink_failed firing")
				r.mustReload(noReminders + change)
				r.setDown("pager", false)
				r.play(pipeline.FeedOptions{Patient: "later"}, "01")
				r.expect(time.Minute, "pager", "vf firing")
				r.expect(0, "chief", "sink_failed resolved, vf firing")
				vf := map[string]bool{}
				for _, alert := range r.got["new"] {
					if alert.Alarm == "vf" {
						vf[alert.ID] = true
					}
				}
				if len(vf) != 3 {
					t.Errorf("the new pager got %v", r.got["new"])
				}
				if err := r.stop(); err != nil {
					t.Error(err)
				}
			})
		})
	}
}

func TestAReloadReplacesAPlainSink(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := startAlertRig(t, noReminders+"sinks.a={type: screen, as: port}\nsinks.kept={type: screen}")
		feed := r.play(pipeline.FeedOptions{}, "0")
		r.mustReload(noReminders + "sinks.b={type: screen, as: port}\nsinks.kept={type: screen}")
		if err := feed.Write(0, 1, [][]float32{{1}}); err != nil {
			t.Fatal(err)
		}
		r.expect(0, "port", "open, begin, end, close, open, begin, vf firing")
		r.expect(0, "kept", "open, begin, vf firing")

		r.setDown("busy", true)
		const onBusyPort = noReminders + "sinks.b={type: screen, as: busy}"
		r.mustReload(onBusyPort)
		r.expect(time.Minute, "pager", "vf firing, sink_failed firing")
		r.setDown("busy", false)
		r.mustReload(onBusyPort)
		r.expect(0, "pager", "sink_failed resolved")
		r.expect(0, "busy", "open, sink_failed resolved")
	})
}

func TestAReloadReplacesASourceAndCarriesItsAlertOn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := startAlertRig(t, noReminders)
		r.play(pipeline.FeedOptions{}, "01")
		fired := r.expect(0, "pager", "vf firing")[0]
		r.mustReload(noReminders + "ecg.as=strap")
		r.expect(0, "strap", "open")
		r.play(pipeline.FeedOptions{}, "1111111111110")
		if resolved := r.expect(0, "pager", "vf resolved")[0]; resolved.ID != fired.ID {
			t.Errorf("%s fired and %s resolved", fired.ID, resolved.ID)
		}

		const twoMore = noReminders + "ecg.as=strap\nsources.b={type: driven, as: b}\nsources.c={type: driven, as: c}"
		r.setDown("b", true)
		r.setDown("c", true)
		r.mustReload(twoMore)
		r.expect(0, "pager", "source_failed firing, source_failed firing")
		r.setDown("b", false)
		r.setDown("c", false)
		r.mustReload(twoMore)
		r.expect(0, "pager", "source_failed resolved, source_failed resolved")
		r.expect(0, "strap", "")
	})
}

func TestARefusedReloadRaisesAnAlert(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := startAlertRig(t, noReminders)
		for _, wrong := range []string{"pager.type=s3cret", "runtime.workers=99", "alerts.store=other.db", "pager.as=broken"} {
			if r.reload(noReminders+wrong) == nil {
				t.Errorf("%s was applied", wrong)
			}
			if alert := r.expect(0, "pager", "reload_failed firing")[0]; strings.Contains(alert.Message, "s3cret") {
				t.Errorf("the alert quotes the config: %s", alert.Message)
			}
			r.expectHealth("reload was refused")
			r.mustReload(noReminders)
			r.expect(0, "pager", "reload_failed resolved")
		}
	})
}

func TestOnlyAStopWithLivePatientsIsAnnounced(t *testing.T) {
	for live, want := range map[bool]string{true: "engine_stopped firing", false: ""} {
		synctest.Test(t, func(t *testing.T) {
			r := startAlertRig(t, noReminders)
			if feed := r.play(pipeline.FeedOptions{}, "0"); !live {
				feed.Close()
			}
			time.Sleep(2 * time.Second)
			if err := r.stop(); err != nil {
				t.Error(err)
			}
			r.expect(0, "pager", want)
		})
	}
}
