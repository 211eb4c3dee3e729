package kafka

import (
	"context"
	"fmt"
	"time"

	"github.com/ecgflow/ecgflow/internal/kafka"
	"github.com/ecgflow/ecgflow/internal/kafka/wire"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

const (
	// A block of an older stream, or from further back than farBehind, is a
	// stray: a late copy, or from a second sensor. But once there has been
	// nothing else for strayTakeover of signal, it is a clock or a count that
	// was set back, and the patient must not go unwatched for that.
	farBehind     = time.Hour
	strayTakeover = 5 * time.Second
	// longestSkip is the longest hole that is given up on for silence alone.
	longestSkip = time.Minute
	// marksPerWarmUp sets how exactly a successor can rewind.
	marksPerWarmUp = 8
)

// track is one patient's current stream.
type track struct {
	stream wire.Stream
	order  wire.Order
	feed   *pipeline.Feed
	heard  time.Time
	strays int64  // samples since the last block of this stream
	marks  []mark // the first is at least a warm-up old, once the stream is
}

// mark says that a block was at an offset.
type mark struct{ index, offset int64 }

func (p *partition) decode(m kafka.Message) (wire.Block, error) {
	if err := wire.CheckName(string(m.Key)); err != nil {
		return wire.Block{}, fmt.Errorf("the key, which names the patient, %w", err)
	}
	if len(m.Value) > p.MaxBytes {
		return wire.Block{}, fmt.Errorf("the message has %d bytes, and max_bytes is %d", len(m.Value), p.MaxBytes)
	}
	return wire.Decode(m.Value)
}

func (p *partition) take(m kafka.Message) {
	patient, warmUp := string(m.Key), m.Offset < p.inherited.Offset
	if m.Value == nil && patient != "" { // a tombstone discharges
		if !warmUp {
			p.close(patient)
		}
		return
	}
	block, err := p.decode(m)
	t := p.tracks[patient]
	switch {
	case warmUp && (err != nil || t == nil || !block.Equal(t.stream)): // the last owner has dealt with it
		return
	case err != nil:
		p.reject(m, "malformed_messages", err)
		return
	case t == nil && p.patients.Load() >= int64(p.MaxPatients):
		p.reject(m, "too_many_patients", fmt.Errorf("the worker has max_patients (%d) already", p.MaxPatients))
		return
	case t != nil && t.isStray(block):
		// In the backlog, an older stream is one that the last owner saw end.
		if m.Offset >= p.backlog {
			t.strays += int64(block.Len())
		}
		if t.strays < block.Samples(strayTakeover) {
			p.host.Drop("stray_samples", block.Len())
			return
		}
		fallthrough
	case t == nil || !block.Equal(t.stream):
		p.close(patient)
		p.state.setStream(patient, &block.Stream)
		t = p.open(patient, block.Stream, pipeline.FeedOptions{})
	}
	if !t.order.Add(block) {
		p.host.Drop("repeated_samples", block.Len())
		return
	}
	t.heard, t.strays = time.Now(), 0
	t.mark(mark{t.order.Next, m.Offset}, t.stream.Samples(p.WarmUp.Duration()))
	t.pass()
}

func (t *track) isStray(block wire.Block) bool {
	return block.Start.Before(t.stream.Start) || block.Equal(t.stream) && block.End() < t.order.Next-t.stream.Samples(farBehind)
}

func (t *track) mark(m mark, warmUp int64) {
	if len(t.marks) == 0 || m.index >= t.marks[len(t.marks)-1].index+warmUp/marksPerWarmUp {
		t.marks = append(t.marks, m)
	}
	for len(t.marks) > 1 && t.marks[1].index <= m.index-warmUp {
		t.marks = t.marks[1:]
	}
}

func (t *track) pass() {
	for block, ok := t.order.Pop(); ok; block, ok = t.order.Pop() {
		_ = t.feed.Write(0, block.Index, block.Columns) // wire's limits are within a feed's
	}
}

// open begins a stream. options holds what a takeover adds.
func (p *partition) open(patient string, stream wire.Stream, options pipeline.FeedOptions) *track {
	options.Patient, options.Start, options.Formats = patient, stream.Start, []ecg.Format{stream.Format()}
	options.Live, options.Wait, options.Keeper = true, true, p.state
	t := &track{stream: stream, heard: time.Now(), order: wire.Order{Patience: stream.Samples(p.Lateness.Duration())}}
	t.feed, _ = p.host.Open(options) // wire's limits are within a feed's
	p.tracks[patient] = t
	p.patients.Add(1)
	return t
}

func (p *partition) close(patient string) {
	t := p.tracks[patient]
	if t == nil {
		return
	}
	t.skipHoles()
	t.feed.Close()
	// The patient's next stream may be on another worker, which must find this one ended.
	_ = t.feed.Sync(context.Background())
	delete(p.tracks, patient)
	p.patients.Add(-1)
	p.state.setStream(patient, nil)
}

func (t *track) skipHoles() {
	for t.order.Skip(t.stream.Samples(longestSkip)) {
		t.pass()
	}
}

// tend does what silence calls for.
func (p *partition) tend(now time.Time) {
	if now.Sub(p.tended) < fetchWait {
		return
	}
	p.tended = now
	for patient, t := range p.tracks {
		if silence := now.Sub(t.heard); silence > p.Forget.Duration() {
			p.close(patient)
		} else if silence > p.Lateness.Duration() {
			t.skipHoles()
		}
	}
}
