//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"runtime"
	"slices"

	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// soakLap is the seconds of a record that the soak goes round.
const soakLap = 1800

// benchSoak plays one record round and round through monitor. It fails if
// memory or goroutines grow, or if the last lap's beats are not at the second's times.
func benchSoak(s *session) error {
	tape, err := readTape(filepath.Join(s.data, "mitdb", "221")) // AF with ventricular beats keeps every operator busy
	if err != nil {
		return err
	}
	const lapsPerDay = 86400 / soakLap
	var heap, goroutines series
	play := func(ctx context.Context, host *pipeline.Host) (err error) {
		p := player{tape: tape[:soakLap*wardRate]}
		if p.feed, err = host.Open(pipeline.FeedOptions{Patient: "p", Formats: wardFormats()}); err != nil {
			return err
		}
		for day := 1; day <= s.days; day++ {
			for p.sent < day*86400*wardRate && err == nil {
				err = p.send(wardRate)
			}
			if err != nil {
				return err
			}
			err = p.feed.Sync(ctx)
			heap, goroutines = append(heap, liveHeap()/1e6), append(goroutines, float64(runtime.NumGoroutine()))
		}
		return err
	}
	// A lap's beats are kept as seconds into it. The stream's last lap ends in a flush, so the one before serves.
	early, late := make([]float64, 0, 4096), make([]float64, 0, 4096)
	watch := func(record *pipeline.Record) {
		if beat, ok := record.Event.(ecg.Beat); ok {
			switch int(beat.T / soakLap) {
			case 1:
				early = append(early, math.Mod(beat.T, soakLap))
			case s.days*lapsPerDay - 2:
				late = append(late, math.Mod(beat.T, soakLap))
			}
		}
	}
	if err := runAlone("monitor", play, watch); err != nil {
		return err
	}
	if len(early) == 0 || len(early) != len(late) {
		return fmt.Errorf("the second lap has %d beats and the last %d", len(early), len(late))
	}
	// Drift would move every beat. Some move by one of the detector's samples, as the shapes that it has learnt differ.
	moved, farthest := 0, 0.0
	for i := range early {
		if distance := math.Abs(early[i] - late[i]); distance > 1e-6 {
			moved, farthest = moved+1, max(farthest, distance)
		}
	}
	last := len(heap) - 1
	row(fmt.Sprintf("Soak, %d days through `monitor`", s.days),
		fmt.Sprintf("heap %.2f MB after day 1, %.2f MB at the end; %.0f and %.0f goroutines", heap[0], heap[last], goroutines[0], goroutines[last]),
		fmt.Sprintf("%d of the last lap's %d beats are within 1 µs of the second's, and all within %.0f ms", len(late)-moved, len(late), math.Ceil(farthest*1e3)))
	if heap[last] > heap[0]+1 || slices.Max(goroutines) > goroutines[0] || moved > len(late)/2 || farthest > 0.01 {
		return errors.New("something grew or drifted")
	}
	return nil
}
