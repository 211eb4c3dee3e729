package simulate

import (
	"context"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/internal/synth"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// shortestSleep lets one wake-up serve several patients of a large ward.
const shortestSleep = time.Millisecond

// ward is the patients that one goroutine serves in turn.
type ward struct {
	patients []*patient
	period   float64 // seconds between a patient's blocks; 0 if unpaced
	size     int     // samples in a block
	columns  [][]float32
	window   [][]float32 // part of columns
}

type patient struct {
	generator *synth.Generator
	feed      *pipeline.Feed // nil once the script is over
	// phase is the share of a period by which its blocks trail the first patient's,
	// as real devices do not send in step.
	phase float64
}

func run(ctx context.Context, s *settings, host *pipeline.Host) error {
	wards := make([]*ward, min(s.Count, host.Workers()))
	for i := range wards {
		wards[i] = newWard(s)
	}
	// Faster than life, the engine is waited for, so that the events stay the same.
	options := pipeline.FeedOptions{Formats: s.Formats(), Live: s.Speed > 0, Wait: s.Speed > 1}
	if s.Speed == 1 {
		options.Start = time.Now()
	}
	if !s.Loop {
		options.Length = s.seconds()
	}
	for i, id := range s.Patients() {
		generator, err := synth.New(s.config(i))
		if err != nil {
			return err
		}
		options.Patient = id
		feed, err := host.Open(options)
		if err != nil {
			return err
		}
		w := wards[i%len(wards)]
		w.patients = append(w.patients, &patient{generator, feed, float64(i) / float64(s.Count)})
	}
	start := time.Now()
	group, ctx := errgroup.WithContext(ctx)
	for _, w := range wards {
		group.Go(func() error { return w.serve(ctx, start) })
	}
	return group.Wait()
}

func newWard(s *settings) *ward {
	w := &ward{size: max(1, s.Formats()[0].Count(float64(s.Block))), window: make([][]float32, len(s.Leads))}
	if s.Speed > 0 {
		w.period = float64(w.size) / float64(s.Rate) / s.Speed
	}
	for range s.Leads {
		w.columns = append(w.columns, make([]float32, w.size))
	}
	return w
}

func (w *ward) serve(ctx context.Context, start time.Time) error {
	timer := time.NewTimer(0)
	defer timer.Stop()
	for round, left := 1.0, len(w.patients); left > 0; round++ {
		for _, p := range w.patients {
			if p.feed == nil {
				continue
			}
			if wait := pipeline.Seconds((round+p.phase)*w.period).Duration() - time.Since(start); wait > 0 {
				timer.Reset(max(wait, shortestSleep))
				select {
				case <-timer.C:
				case <-ctx.Done():
				}
			}
			if ctx.Err() != nil {
				return nil
			}
			more, err := w.send(p)
			if err != nil {
				return err
			}
			if !more {
				p.feed.Close()
				p.feed, left = nil, left-1
			}
		}
	}
	return nil
}

// send writes the patient's next block, and reports whether the script goes on.
func (w *ward) send(p *patient) (more bool, err error) {
	start, filled := p.generator.Position(), 0
	for filled < w.size {
		n, rhythm := p.generator.Read(w.between(filled, w.size))
		if n == 0 {
			break
		}
		if rhythm == synth.LeadOff {
			for _, column := range w.between(filled, filled+n) {
				dsp.Fill(column, ecg.LeadOffSample())
			}
		}
		filled += n
	}
	return filled == w.size, p.feed.Write(0, start, w.between(0, filled))
}

func (w *ward) between(from, to int) [][]float32 {
	for i, column := range w.columns {
		w.window[i] = column[from:to]
	}
	return w.window
}
