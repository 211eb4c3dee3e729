package overload

import (
	"testing"
	"time"
)

func TestTheCooldownDoublesUntilAllHasBeenWellForLong(t *testing.T) {
	var d Detector
	now := time.Unix(0, 0)
	for i, step := range []struct {
		after, delay time.Duration
		want         bool
	}{
		{0, time.Second, false}, {time.Second, time.Second, true},
		{59 * time.Second, 0, true}, {time.Second, 0, false},
		{time.Second, 2 * time.Second, true}, {119 * time.Second, 0, true}, {time.Second, 0, false},
		{3 * time.Hour, 2 * time.Second, true}, {time.Minute, 0, false},
	} {
		if now = now.Add(step.after); d.Update(now, step.delay) != step.want {
			t.Errorf("step %d: want %v", i, step.want)
		}
	}
}
