package pipeline

import (
	"sync"
	"time"

	"github.com/ecgflow/ecgflow/pipeline/ecg"
	"github.com/ecgflow/ecgflow/pipeline/internal/buffer"
)

const (
	// A feed that can wait does so once a worker has this much to do. It is
	// small, so that the samples are still in the cache when their turn comes.
	waitSamples  = 1 << 16
	waitMessages = 1 << 10
	// A live feed's blocks are dropped once a worker has this much to do.
	dropSamples = 1 << 23
)

// message is one thing for a worker to do: a call, a block, or a beat.
type message struct {
	call    func()
	feed    *Feed
	stream  int
	start   int64 // a sample index, or for a beat a time
	samples []float32
	beat    ecg.Event
	arrived time.Duration // since the engine started
}

// messageBatch is a batch of messages with the memory of their samples.
type messageBatch struct {
	messages []message
	memory   buffer.Arena
	samples  int
}

// inbox is a worker's queue. Sources fill one batch while the worker empties
// the other, so nothing is allocated per block.
type inbox struct {
	began   time.Time
	ready   chan struct{}
	mutex   sync.Mutex
	room    sync.Cond
	filling *messageBatch
}

func newInbox(began time.Time) *inbox {
	in := &inbox{began: began, ready: make(chan struct{}, 1), filling: &messageBatch{}}
	in.room.L = &in.mutex
	return in
}

// put queues a message without samples. It is never dropped.
func (in *inbox) put(m message) {
	m.arrived = time.Since(in.began)
	in.mutex.Lock()
	if m.feed != nil && m.feed.waits() {
		in.awaitRoom()
	}
	in.add(m)
}

func (in *inbox) putSamples(f *Feed, stream int, start int64, columns [][]float32) {
	count := len(columns[0])
	arrived := time.Since(in.began)
	in.mutex.Lock()
	if f.waits() {
		in.awaitRoom()
	} else if in.filling.samples > dropSamples {
		in.mutex.Unlock()
		f.host.Drop("overload", count)
		return
	}
	samples := in.filling.memory.Take(count * len(columns))
	for i, column := range columns {
		copy(samples[i*count:], column)
	}
	in.filling.samples += len(samples)
	in.add(message{feed: f, stream: stream, start: start, samples: samples, arrived: arrived})
}

func (f *Feed) waits() bool { return !f.options.Live || f.options.Wait }

func (in *inbox) awaitRoom() {
	for in.filling.samples >= waitSamples || len(in.filling.messages) >= waitMessages {
		in.room.Wait()
	}
}

// add appends a message and releases the lock.
func (in *inbox) add(m message) {
	in.filling.messages = append(in.filling.messages, m)
	first := len(in.filling.messages) == 1
	in.mutex.Unlock()
	if first {
		wake(in.ready)
	}
}

// swap exchanges an emptied batch for the one that has been filling.
func (in *inbox) swap(emptied *messageBatch) *messageBatch {
	clear(emptied.messages)
	emptied.messages, emptied.samples = emptied.messages[:0], 0
	emptied.memory.Reset()
	in.mutex.Lock()
	defer in.mutex.Unlock()
	full := in.filling
	in.filling = emptied
	in.room.Broadcast()
	return full
}

func (in *inbox) depth() int {
	in.mutex.Lock()
	defer in.mutex.Unlock()
	return len(in.filling.messages)
}

// wake signals a channel of capacity 1 without waiting.
func wake(ready chan struct{}) {
	select {
	case ready <- struct{}{}:
	default:
	}
}
