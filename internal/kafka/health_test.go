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
