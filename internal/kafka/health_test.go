package kafka

import (
	"errors"
	"fmt"
	"log/slog"
	"testing"
	"testing/synctest"
	"time"
)

type troubles []error

func (*troubles) Logger() *slog.Logger  { return slog.New(slog.DiscardHandler) }
func (t *troubles) Trouble(cause error) { *t = append(*t, cause) }

func TestOnlyALastingFailureIsTrouble(t *testing.T) {
	for outage, want := range map[time.Duration]string{5 * time.Second: "[]", time.Minute: "[down <nil>]"} {
		synctest.Test(t, func(t *testing.T) {
			var got troubles
			health, began := Health{Host: &got}, time.Now()
			health.Retry(t.Context(), "fetch", func() error {
				if health.Record("another task", nil); time.Since(began) < outage {
					return errors.New("down")
				}
				return nil
			})
			if fmt.Sprint(got) != want {
				t.Errorf("an outage of %v gave %v, want %s", outage, got, want)
			}
		})
	}
}

func TestAHangIsTroubleAfterTenSeconds(t *testing.T) {
	for name, hang := range map[string]func(*testing.T, *Health){
		"with no error": func(_ *testing.T, h *Health) { h.Expect("fetch") },
		"until a timeout": func(t *testing.T, h *Health) {
			h.Retry(t.Context(), "fetch", func() error {
				Sleep(t.Context(), requestTimeout)
				return errors.New("timed out")
			})
		},
	} {
		synctest.Test(t, func(t *testing.T) {
			var got troubles
			health := &Health{Host: &got}
			count := func(after time.Duration) int {
				time.Sleep(after)
				synctest.Wait()
				health.mutex.Lock()
				defer health.mutex.Unlock()
				return len(got)
			}
			go hang(t, health)
			if early, due := count(9*time.Second), count(time.Second); early != 0 || due != 1 {
				t.Errorf("%s: %d alarms after 9 s, and %d after 10 s", name, early, due)
			}
			health.Close()
		})
	}
}
