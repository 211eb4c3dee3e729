package pipeline

import (
	"math"
	"slices"
	"time"

	"github.com/ecgflow/ecgflow/pipeline/ecg"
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
)

func (f *Feed) resetPort() {
	f.out = &port{}
	if f.options.Beats {
		f.out.events = ecg.Beats
	}
	for _, format := range f.current {
		f.out.streams = append(f.out.streams, newStream(format))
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
	p, s := f.patient, f.out.streams[index]
	stride := len(samples) / len(s.columns)
	count := stride
	if f.offset != 0 {
		start += int64(math.Round(f.offset * s.format.Rate))
	}
	p.prepare()
	if s.started && start > s.end {
		s = f.bridge(index, start)
	}
	if repeated := min(s.end-start, int64(count)); repeated > 0 {
		f.host.Drop("repeated_samples", int(repeated))
		start, count = start+repeated, count-int(repeated)
		if count == 0 {
			return
		}
	}
	for i, column := range s.extend(start, count) {
		copy(column, samples[(i+1)*stride-count:])
	}
	f.host.tallies[p.worker.index].samples += int64(count)
	if !f.options.Beats {
		f.out.frontier = s.frontier
	}
	f.process(s.complete, count >= longBlock)
}

// bridge marks the samples before start as lost, and returns the stream to go on with.
func (f *Feed) bridge(index int, start int64) *stream {
	s := f.out.streams[index]
	if float64(start-s.end) > maxGapSeconds*s.format.Rate {
		f.fill(s, s.end+int64(maxGapSeconds*s.format.Rate))
		f.patient.restart()
		f.patient.prepare()
		return f.out.streams[index]
	}
	f.fill(s, start)
	return s
}

func (f *Feed) fill(s *stream, end int64) {
	for s.end < end {
		for _, column := range s.extend(s.end, int(min(end-s.end, int64(gapPieceSeconds*s.format.Rate)+1))) {
			fillMissing(column)
		}
		f.process(s.complete, false)
		f.patient.prepare()
	}
}

// takeBeat passes on a beat, if there is one, and notes that all before time t are out.
func (f *Feed) takeBeat(beat ecg.Event, t int64) {
	f.patient.prepare()
	t = max(t+nanoseconds(f.offset), f.out.frontier)
	f.out.frontier = t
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
		f.host.tallies[f.worker.index].events++
		f.out.publish(beat, t)
		f.out.frontier++
	}
	f.process(t, false)
}

func (f *Feed) process(reached int64, long bool) {
	p := f.patient
	f.read.Store(reached)
	if reached > p.newest {
		p.newest = reached
		if p.live {
			p.overdue = reached - patience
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
	if p.takeover != nil {
		p.takeover.release(p)
	}
}

// heard ends the no_data alert that silence raised. It comes after the block
// is processed, so that an operator that sees the gap prolongs the same alert.
func (f *Feed) heard(now time.Time) {
	f.lastHeard = now
	if !f.silent || f.patient.newest <= f.patient.muteUntil { // a warm-up is old news
		return
	}
	f.silent = false
	if !slices.ContainsFunc(f.patient.feeds, func(other *Feed) bool { return other.silent && !other.closed }) {
		f.patient.clear(ecg.NoData)
	}
}
