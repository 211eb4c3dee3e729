package kafka

import (
	"math"
	"time"

	"github.com/ecgflow/ecgflow/internal/kafka/wire"
)

// Blocks behind a stream are usually copies, which a producer sends in a burst
// before it goes on. But the producer may have begun to count afresh, or the
// stream may have been led astray by an index far ahead. So they are held, and
// become the patient's next stream if nothing else comes.
const (
	// resyncSignal is the least signal that they must hold.
	resyncSignal = 3 * time.Second
	// resyncWait is how long the stream is given to go on.
	resyncWait = 2 * time.Second
	// maxHeldValues bounds the memory of a run: 17 minutes of one lead at 250 Hz.
	maxHeldValues = 1 << 18
)

// heldBlocks is a run of one stream, kept to be written to another feed.
type heldBlocks struct {
	blocks []arrival
	began  time.Time
	stream wire.Stream
	// first and end are indexes, samples counts those in between that it has, and values all that it holds.
	first, end, samples, values int64
	// dropAs is the reason to count them under, if they come to nothing.
	dropAs string
}

func (r *heldBlocks) continuedBy(placed wire.Block) bool {
	return len(r.blocks) > 0 && placed.Equal(r.stream) && placed.Index > r.first
}

func (r *heldBlocks) add(a arrival, placed wire.Block) {
	if len(r.blocks) == 0 {
		r.began, r.stream, r.first = time.Now(), placed.Stream, placed.Index
	}
	r.blocks = append(r.blocks, a)
	r.samples += max(0, placed.End()-max(placed.Index, r.end))
	r.end = max(r.end, placed.End())
	r.values += int64(a.Len() * len(a.Columns))
}

func (r *heldBlocks) lasts(d time.Duration) bool {
	return len(r.blocks) > 0 && r.samples >= r.stream.Samples(d)
}

func (r *heldBlocks) full() bool { return r.values >= maxHeldValues }

func (r *heldBlocks) via() *partition { return r.blocks[len(r.blocks)-1].via }

func (t *patientStream) dropMisfits() {
	for _, a := range t.misfits.blocks {
		t.home.host.Drop(t.misfits.dropAs, a.Len())
	}
	t.misfits = heldBlocks{}
}

// hold keeps a block that does not fit the stream, until it is clear what it is.
func (p *partition) hold(t *patientStream, a arrival, placed wire.Block, dropAs string, cause error) {
	p.host.Reject(t.patient, cause)
	contradicts := t.contradicts(placed)
	if !t.misfits.continuedBy(placed) {
		t.dropMisfits()
	}
	r := &t.misfits
	r.add(a, placed)
	r.dropAs, p.holding[t] = dropAs, true
	switch behind := placed.Equal(t.header); {
	case contradicts, !behind && r.lasts(shortStream), r.full() && r.lasts(resyncSignal):
		p.resynchronise(t)
	case r.full(), behind && r.end == t.order.Next: // copies end where the stream does
		t.dropMisfits()
	}
}

// contradicts reports whether a run behind the stream has reached the samples
// that were written last, and differs from them. It is then no copy.
func (t *patientStream) contradicts(placed wire.Block) bool {
	if t.written == 0 || !placed.Equal(t.header) || !t.misfits.continuedBy(placed) || !t.misfits.lasts(resyncSignal) {
		return false
	}
	for i := max(placed.Index, t.latest.Index); i < min(placed.End(), t.latest.End()); i++ {
		if math.Float32bits(placed.Columns[0][i-placed.Index]) != math.Float32bits(t.latest.Columns[0][i-t.latest.Index]) {
			return true
		}
	}
	return false
}

// misfitsPersist reports whether the stream has had its time to go on, and no message is left that might do so.
func (p *partition) misfitsPersist(t *patientStream) bool {
	r := &t.misfits
	return r.lasts(resyncSignal) && p.caughtUp && r.stream.Equal(t.header) && time.Since(r.began) >= resyncWait
}

// resynchronise makes the blocks held the patient's next stream.
func (p *partition) resynchronise(t *patientStream) {
	held := t.misfits.blocks
	t.misfits = heldBlocks{}
	var l layout
	if first := held[0]; first.Equal(t.header) {
		// The start has been used for other samples, whose times and alerts these must not share.
		if first.sent.Unix() <= 0 || first.sent.After(time.Now()) {
			first.sent = time.Now()
		}
		l.Clock = clockAt(first.sent, first.End(), first.Rate)
	}
	p.host.Logger().Warn("a producer has begun to count afresh", "patient", t.patient, "index", held[0].Index, "expected", t.order.Next)
	p.begin(t.patient, held[0], l)
	for _, a := range held[1:] {
		p.follow(p.patients[t.patient], a)
	}
}
