package kafka

import (
	"context"
	"slices"
	"time"

	"github.com/ecgflow/ecgflow/internal/alerts"
	"github.com/ecgflow/ecgflow/internal/kafka/wire"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

const (
	// longestSkip is the longest hole that becomes a gap merely because no more blocks come.
	longestSkip = time.Minute
	// checkpointsPerWarmUp sets how exactly a successor can rewind.
	checkpointsPerWarmUp = 8
)

// patientStream is one patient's current stream. A worker has one for each
// patient, whichever of its partitions the blocks come from. The source's mutex
// guards it.
type patientStream struct {
	sequence
	patient string
	home    *partition // whose state holds the patient's record
	feed    *pipeline.Feed
	muted   int64 // the sample up to which an earlier owner has put everything out

	lastBlock   time.Time
	latest      wire.Block   // the last one written to the feed
	written     int64        // samples
	checkpoints []checkpoint // the first is where a successor would begin to warm up

	shortStreams int        // how many streams in a row were short, before this one
	straySamples int64      // of older streams, since the last block of this one
	misfits      heldBlocks // blocks that may be the start of the next stream
	elsewhere    heldBlocks // blocks from another partition, since the last from home
}

// checkpoint says that a block was at an offset.
type checkpoint struct{ index, offset int64 }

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
		t.latest, t.written = block, t.written+int64(block.Len())
	}
}

func (t *patientStream) skipHoles() {
	for t.order.Skip(t.header.Samples(longestSkip)) {
		t.writeReady()
	}
}

// open begins the stream of a record. It is muted up to a sample, or the latest alert.
func (p *partition) open(patient string, r record, muted int64) *patientStream {
	options := pipeline.FeedOptions{Patient: patient, Start: r.clock(), Formats: []ecg.Format{r.Stream.Format()},
		Live: true, Wait: true, Keeper: p.state, MuteUntil: max(r.LastAlert, float64(muted)/r.Stream.Rate), Resolved: r.resolved()}
	t := &patientStream{sequence: p.newSequence(r), patient: patient, home: p,
		muted: int64(options.MuteUntil * r.Stream.Rate), lastBlock: time.Now()}
	t.feed, _ = p.host.Open(options) // wire's limits are within a feed's
	p.streams[patient], p.patients[patient] = t, t
	delete(p.refused, patient)
	return t
}

// remove forgets a stream whose feed has ended.
func (t *patientStream) remove() {
	t.dropMisfits()
	delete(t.home.streams, t.patient)
	delete(t.home.patients, t.patient)
}

// close ends the stream with one of the feed's methods.
func (t *patientStream) close(end func(*pipeline.Feed)) {
	t.skipHoles()
	end(t.feed)
	// The patient's next stream may be on another worker, which must find this one ended.
	_ = t.feed.Sync(context.Background())
	t.remove()
	t.home.state.setStream(t.patient, nil, layout{})
}

// discharge ends a patient's stream, and the alerts which only say that nobody is watching.
func (p *partition) discharge(patient string) {
	if t := p.patients[patient]; t != nil {
		t.close((*pipeline.Feed).Discharge)
		return
	}
	delete(p.refused, patient)
	p.host.Reject(patient, nil)
	left := p.state.record(patient).Alerts
	if i := slices.IndexFunc(left, func(a pipeline.ActiveAlert) bool { return lasts(a) && alerts.Technical(a.Alert.Alarm) }); i >= 0 {
		// The patient was closed after a long silence, and only a feed can resolve an alert.
		feed, _ := p.host.Open(pipeline.FeedOptions{Patient: patient, Start: left[i].Patient.Start,
			Live: true, Keeper: p.state, MuteUntil: left[i].Latest})
		feed.Discharge()
	}
}

// checkSilence closes patients who have been silent for long, and stops waiting
// for the missing blocks of the others.
func (p *partition) checkSilence(now time.Time) {
	if now.Sub(p.lastSilenceCheck) < fetchWait {
		return
	}
	p.lastSilenceCheck = now
	p.mutex.Lock()
	defer p.mutex.Unlock()
	for t := range p.holding {
		if p.misfitsPersist(t) {
			p.resynchronise(t)
		}
		if len(t.misfits.blocks) == 0 {
			delete(p.holding, t)
		}
	}
	for _, t := range p.streams {
		if silence := now.Sub(t.lastBlock); silence > p.Forget.Duration() {
			t.close((*pipeline.Feed).Close)
		} else if silence > p.Lateness.Duration() {
			t.skipHoles()
		}
	}
}
