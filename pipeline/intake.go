package pipeline

import (
	"math"
	"slices"
	"time"

	"github.com/ecgflow/ecgflow/pipeline/ecg"
	"github.com/ecgflow/ecgflow/pipeline/internal/buffer"
)

const (
	// maxGapSeconds is the longest gap that is filled with NaN. After a longer
	// one nothing that operators remember is of use, so they start anew.
	maxGapSeconds = 600
	// gapPieceSeconds bounds the memory that filling a gap takes.
	gapPieceSeconds = 2
	// timeEvery is how many short blocks pass for each whose operators are timed.
	timeEvery = 64
	// longBlock is the number of samples from which timing costs nothing in comparison.
	longBlock = 4096
	// minResumed is how far a silent stream must move on to count as back.
	minResumed = int64(500 * time.Millisecond)
)

func (f *Feed) resetPort() {
	f.out = &buffer.Port{}
	if f.options.Beats {
		f.out.Events = ecg.Beats
	}
	for _, format := range f.current {
		f.out.Streams = append(f.out.Streams, buffer.NewStream(format))
	}
}

func (f *Feed) setFormats(formats []ecg.Format) {
	same := func(a, b ecg.Format) bool {
		return a.Kind == b.Kind && a.Rate == b.Rate && a.Unit == b.Unit && slices.Equal(a.Leads, b.Leads)
	}
	if !slices.EqualFunc(f.current, formats, same) {
		f.current = formats
		f.patient.restart()
	}
}

// takeSamples appends a block, whose columns lie one after the other in samples.
func (f *Feed) takeSamples(index int, start int64, samples []float32) {
	p, s := f.patient, f.out.Streams[index]
	stride := len(samples) / s.Leads()
	count := stride
	if f.offset != 0 {
		start += int64(math.Round(f.offset * s.Format.Rate))
	}
	p.prepare()
	if s.Started && start > s.End {
		s = f.fillGap(index, start)
	}
	if repeated := min(s.End-start, int64(count)); repeated > 0 {
		f.host.Drop("repeated_samples", int(repeated))
		start, count = start+repeated, count-int(repeated)
		if count == 0 {
			return
		}
	}
	for i, column := range s.Extend(start, count) {
		copy(column, samples[(i+1)*stride-count:])
	}
	f.stats.samples += int64(count)
	if !f.options.Beats {
		f.out.Frontier = s.Frontier
	}
	f.process(s.Complete, count >= longBlock)
}

// fillGap marks the samples before start as lost, and returns the stream to go on with.
func (f *Feed) fillGap(index int, start int64) *buffer.Stream {
	s := f.out.Streams[index]
	if float64(start-s.End) > maxGapSeconds*s.Format.Rate {
		f.fill(s, s.End+int64(maxGapSeconds*s.Format.Rate))
		f.patient.restart()
		f.patient.prepare()
		return f.out.Streams[index]
	}
	f.fill(s, start)
	return s
}

func (f *Feed) fill(s *buffer.Stream, end int64) {
	for s.End < end {
		for _, column := range s.Extend(s.End, int(min(end-s.End, int64(gapPieceSeconds*s.Format.Rate)+1))) {
			fillMissing(column)
		}
		f.process(s.Complete, false)
		f.patient.prepare()
	}
}

// takeBeat passes on a beat, if there is one, and notes that all before time t are out.
func (f *Feed) takeBeat(beat ecg.Event, t int64) {
	f.patient.prepare()
	t = max(t+nanoseconds(f.offset), f.out.Frontier)
	f.out.Frontier = t
	if b, ok := beat.(ecg.Beat); ok {
		if f.offset != 0 {
			b.T += f.offset
			beat = b
		}
		if b.RR == 0 {
			// The time before this beat is a gap, in which no timer may conclude that beats were absent.
			for _, n := range f.patient.nodes {
				n.wake = max(n.wake, t)
			}
		}
		f.stats.events++
		f.patient.watched.Event(beat)
		f.out.Publish(beat, t)
		f.out.Frontier++
	}
	f.process(t, false)
}

func (f *Feed) process(reached int64, long bool) {
	p := f.patient
	f.read.Store(reached)
	if reached > p.newest {
		p.newest = reached
		if p.live {
			p.overdue = reached - maxStreamLag
		}
		if reached > p.muteUntil {
			p.watched.Data(reached)
			p.worker.engine.heartbeat.Processed()
		}
	}
	p.passes++
	p.worker.timeScale = timeEvery
	if long {
		p.worker.timeScale = 1
		if helpers := p.spareCores(); helpers > 0 {
			p.runOverlapped(helpers)
			return
		}
	}
	p.run(long || p.passes%timeEvery == 0)
	if p.warmUp != nil {
		p.releaseHeldAlerts()
	}
}

// noteData ends the no_data alert that silence raised. It comes after the block
// is processed, so that an operator that sees the gap prolongs the same alert.
func (f *Feed) noteData(now time.Time) {
	f.lastData = now
	// Neither replayed samples show that the source is back, nor the last few that it had held.
	if !f.silent || f.patient.newest <= f.patient.muteUntil || f.read.Load() < f.silentAt+minResumed {
		return
	}
	f.silent = false
	if !slices.ContainsFunc(f.patient.feeds, func(other *Feed) bool { return other.silent && !other.closed }) {
		f.patient.clear(ecg.NoData)
	}
}
