package alerts

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/ecgflow/ecgflow/internal/alerts/httppost"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// testTimeout ends the test of a sink that has no timeout of its own.
const testTimeout = 30 * time.Second

// TestResult is what one sink made of a test alert.
type TestResult struct {
	Sink string
	// Answer is the receiver's status line, if it speaks HTTP and took the alert.
	Answer string
	Err    error
}

// SendTest sends each sink an alert that is marked as a test, resolves it, and
// closes the sink. Each step is tried once. The priority is high, so that the
// receiver routes it as it would a VF.
func SendTest(ctx context.Context, sinks map[string]Sink) []TestResult {
	patient := &ecg.Patient{ID: "test", Start: time.Now()}
	firing, _ := new(OpenSet).Record(patient, "", ecg.Alert{Alarm: "test", Priority: ecg.High,
		Message: "TEST: this is a test of the alert path. No patient needs help."})
	resolved := firing
	resolved.State = ecg.Resolved

	ctx, cancel := context.WithTimeout(ctx, testTimeout)
	defer cancel()
	results := make([]TestResult, len(sinks))
	var sending sync.WaitGroup
	for i, name := range slices.Sorted(maps.Keys(sinks)) {
		sending.Go(func() {
			sink, result := sinks[name], &results[i]
			err := sink.Deliver(httppost.WithAnswer(ctx, &result.Answer), patient, firing)
			if err == nil {
				err = sink.Deliver(ctx, patient, resolved)
			}
			if errors.Is(err, context.DeadlineExceeded) {
				err = errors.New("no answer within " + testTimeout.String())
			}
			result.Sink, result.Err = name, cmp.Or(err, sink.Close())
		})
	}
	sending.Wait()
	return results
}
