package retry

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

var errDown = errors.New("down")

// run queues items named by patient and number, such as "a1", urgent if they
// end in "!". It returns the outcomes of an hour and the time of each.
func run(t *testing.T, names string, send func(name string, since time.Duration) error) (outcomes []Outcome[string], times []time.Duration, backlog int) {
	synctest.Test(t, func(t *testing.T) {
		box, start := New[string](), time.Now()
		for i, name := range strings.Fields(names) {
			box.Add(Item[string]{Value: name, Seq: int64(i), Patient: name[:1], Urgent: strings.HasSuffix(name, "!"), Queued: start})
		}
		ctx, cancel := context.WithTimeout(t.Context(), time.Hour)
		defer cancel()
		box.Run(ctx, func(_ context.Context, name string) error { return send(name, time.Since(start)) },
			func(o Outcome[string]) { outcomes, times = append(outcomes, o), append(times, time.Since(start)) })
		backlog, _ = box.Backlog()
	})
	return outcomes, times, backlog
}

func delivered(outcomes []Outcome[string]) string {
	var names []string
	for _, o := range outcomes {
		if o.Err == nil {
			names = append(names, o.Value)
		}
	}
	return strings.Join(names, " ")
}

func TestOrderAndFailures(t *testing.T) {
	failing := func(name string, err error) func(string, time.Duration) error {
		return func(sent string, _ time.Duration) error {
			if sent == name {
				return err
			}
			return nil
		}
	}
	for _, c := range []struct {
		name, items, want string
		send              func(string, time.Duration) error
		backlog           int
	}{
		{"in order", "a1 b1 a2 b2", "a1 b1 a2 b2", failing("", nil), 0},
		{"an urgent item takes its patient ahead", "a1 b1 b2! b3", "b1 b2! a1 b3", failing("", nil), 0},
		{"a failing item holds up only its patient", "a1! a2 b1 b2", "b1 b2", failing("a1!", errDown), 2},
		{"a rejected item is given up", "a1 a2", "a2", failing("a1", &Failure{Err: errDown, Rejected: true}), 0},
	} {
		t.Run(c.name, func(t *testing.T) {
			outcomes, _, backlog := run(t, c.items, c.send)
			if got := delivered(outcomes); got != c.want || backlog != c.backlog {
				t.Errorf("delivered %q with %d left, want %q with %d", got, backlog, c.want, c.backlog)
			}
		})
	}
}

func TestOutageEndsWithEverythingDelivered(t *testing.T) {
	const outage = 10 * time.Minute
	outcomes, times, _ := run(t, "a1 a2 a3", func(_ string, since time.Duration) error {
		if since < outage {
			return errDown
		}
		return nil
	})
	if got := delivered(outcomes); got != "a1 a2 a3" {
		t.Errorf("delivered %q", got)
	}
	if last := slices.Max(times); last > outage+maxBackoff || len(outcomes) > 70 {
		t.Errorf("finished after %v and %d attempts", last, len(outcomes))
	}
}

func TestRetryAfterRestsTheWholeSink(t *testing.T) {
	for asked, want := range map[time.Duration]time.Duration{40 * time.Second: 40 * time.Second, 24 * time.Hour: maxRetryAfter} {
		_, times, _ := run(t, "a1 b1", func(_ string, since time.Duration) error {
			if since == 0 {
				return &Failure{Err: errDown, RetryAfter: asked}
			}
			return nil
		})
		if !slices.Equal(times, []time.Duration{0, want, want}) {
			t.Errorf("asked for %v: attempts at %v", asked, times)
		}
	}
}
