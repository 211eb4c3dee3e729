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
	// A block of an older stream, or from further back than farBehind, is a stray
	// (a late copy, or from a second sensor) and is dropped. If only strays come
	// for strayTakeover of signal, the sensor's clock or count was set back, and
	// they become the patient's stream.
	farBehind     = time.Hour
	strayTakeover = 5 * time.Second
	// longestSkip is the longest hole that becomes a gap merely because no more blocks come.
	longestSkip = time.Minute
	// checkpointsPerWarmUp sets how exactly a successor can rewind.
	checkpointsPerWarmUp = 8
)

// patientStream is one patient's current stream.
type patientStream struct {
	header       wire.Stream
	order        wire.Order
	feed         *pipeline.Feed
	lastBlock    time.Time
	straySamples int64        // samples since the last block of this stream
	checkpoints  []checkpoint // the first is where a successor would begin to warm up
}

// addCheckpoint says that a block was at an offset.
type checkpoint struct{ index, offset int64 }

func (p *partition) decode(m kafka.Message) (wire.Block, error) {
	if err := wire.CheckName(string(m.Key)); err != nil {
		return wire.Block{}, fmt.Errorf("the key, which names the patient, %w", err)
	}
	if len(m.Value) > p.MaxBytes {
		return wire.Block{}, fmt.Errorf("the message has %d bytes, and max_bytes is %d", len(m.Value), p.MaxBytes)
	}
	return wire.Decode(m.Value)
}

func (p *partition) handle(m kafka.Message) {
	patient, warmUp := string(m.Key), m.Offset < p.inherited.Offset
	if m.Value == nil && patient != "" { // a tombstone discharges the patient
		if !warmUp {
			p.close(patient)
		}
		return
	}
	block, err := p.decode(m)
	t := p.streams[patient]
	switch {
	case warmUp && (err != nil || t == nil || !block.Equal(t.header)): // the last owner has dealt with it
		return
	case err != nil:
		p.reject(m, "malformed_messages", err)
		return
	case t == nil && p.patients.Load() >= int64(p.MaxPatients):
		p.reject(m, "too_many_patients", fmt.Errorf("the worker has max_patients (%d) already", p.MaxPatients))
		return
	case t != nil && t.isStray(block):
		// In the backlog, an older stream is one that the last owner saw end.
		if m.Offset >= p.backlogEnd {
			t.straySamples += int64(block.Len())
		}
		if t.straySamples < block.Samples(strayTakeover) {
			p.host.Drop("stray_samples", block.Len())
			return
		}
		fallthrough
	case t == nil || !block.Equal(t.header):
		p.close(patient)
		p.state.setStream(patient, &block.Stream)
		t = p.open(patient, block.Stream, pipeline.FeedOptions{})
	}
	if !t.order.Add(block) {
		p.host.Drop("repeated_samples", block.Len())
		return
	}
	t.lastBlock, t.straySamples = time.Now(), 0
	t.addCheckpoint(checkpoint{t.order.Next, m.Offset}, t.header.Samples(p.WarmUp.Duration()))
	t.writeReady()
}

func (t *patientStream) isStray(block wire.Block) bool {
	return block.Start.Before(t.header.Start) || block.Equal(t.header) && block.End() < t.order.Next-t.header.Samples(farBehind)
}

func (t *patientStream) addCheckpoint(m checkpoint, warmUp int64) {
	if len(t.checkpoints) == 0 || m.index >= t.checkpoints[len(t.checkpoints)-1].index+warmUp/checkpointsPerWarmUp {
		t.checkpoints = append(t.checkpoints, m)
	}
	for len(t.checkpoints) > 1 && t.checkpoints[1].index <= m.index-warmUp {
		t.checkpoints = t.checkpoints[1:]
	}
}

func (t *patientStream) writeReady() {
	for block, ok := t.order.Pop(); ok; block, ok = t.order.Pop() {
		_ = t.feed.Write(0, block.Index, block.Columns) // wire's limits are within a feed's
	}
}

// open begins a stream. options holds what a takeover adds.
func (p *partition) open(patient string, stream wire.Stream, options pipeline.FeedOptions) *patientStream {
	options.Patient, options.Start, options.Formats = patient, stream.Start, []ecg.Format{stream.Format()}
	options.Live, options.Wait, options.Keeper = true, true, p.state
	t := &patientStream{header: stream, lastBlock: time.Now(), order: wire.Order{MaxHeld: stream.Samples(p.Lateness.Duration())}}
	t.feed, _ = p.host.Open(options) // wire's limits are within a feed's
	p.streams[patient] = t
	p.patients.Add(1)
	return t
}

func (p *partition) close(patient string) {
	t := p.streams[patient]
	if t == nil {
		return
	}
	t.skipHoles()
	t.feed.Close()
	// The patient's next stream may be on another worker, which must find this one ended.
	_ = t.feed.Sync(context.Background())
	delete(p.streams, patient)
	p.patients.Add(-1)
	p.state.setStream(patient, nil)
}

func (t *patientStream) skipHoles() {
	for t.order.Skip(t.header.Samples(longestSkip)) {
		t.writeReady()
	}
}

// checkSilence closes patients who have been silent for long, and stops waiting
// for the missing blocks of the others.
func (p *partition) checkSilence(now time.Time) {
	if now.Sub(p.lastSilenceCheck) < fetchWait {
		return
	}
	p.lastSilenceCheck = now
	for patient, t := range p.streams {
		if silence := now.Sub(t.lastBlock); silence > p.Forget.Duration() {
			p.close(patient)
		} else if silence > p.Lateness.Duration() {
			t.skipHoles()
		}
	}
}
