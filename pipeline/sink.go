package pipeline

import (
	"context"
	"time"

	"github.com/ecgflow/ecgflow/internal/alerts/retry"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// Record is one thing that a sink is told. Exactly one of Begin, Block, Event
// and End is set.
type Record struct {
	// Patient has an empty ID in an alert about the engine itself.
	Patient *ecg.Patient
	// Now is how far the patient's stream had been read.
	Now float64

	// Begin comes first for each patient, and Formats then describes the
	// streams that will follow. It comes again if those change or, after a very
	// long gap, start anew. Only alerts can come outside Begin and End.
	Begin   bool
	Formats []*ecg.Format
	// Block is valid only during the call. If a live patient's blocks had to
	// be dropped, its Start skips them.
	Block *ecg.Block
	Event ecg.Event
	// End comes last, when the patient's stream is over.
	End bool
}

// Sink takes the records of all patients, in order for each. It has a goroutine
// and a bounded queue of its own, so it may block. While its queue is full,
// recordings wait, and of live patients all but alerts is dropped and counted.
//
// After an error it is still called. The error raises a sink_failed alert until
// the sink has worked for 10 s, and the run ends as a failure.
type Sink interface {
	// Write takes a record, which is valid only during the call.
	Write(record *Record) error
	// Flush is called whenever the queue has run empty.
	Flush() error
	// Close is the last call.
	Close() error
}

// AlertSink is a receiver that must get every alert.
type AlertSink interface {
	// Deliver returns nil once the receiver has the alert. Otherwise it is
	// called again later, before any later alert of that patient. See [Permanent]
	// and [RetryAfter].
	Deliver(ctx context.Context, patient *ecg.Patient, alert ecg.Alert) error
	Close() error
}

// Permanent marks an error of Deliver that trying again cannot mend. The message
// is given up, so that later ones get through, and sink_failed is raised.
func Permanent(err error) error { return &retry.Failure{Err: err, Permanent: true} }

// RetryAfter marks an error of Deliver after which the sink is to be left alone
// for a time, of 5 minutes at most.
func RetryAfter(err error, wait time.Duration) error {
	return &retry.Failure{Err: err, RetryAfter: wait}
}
