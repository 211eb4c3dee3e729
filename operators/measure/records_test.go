package measure

import (
	"math"
	"testing"

	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/internal/eval/score"
	"github.com/ecgflow/ecgflow/internal/formats"
	"github.com/ecgflow/ecgflow/internal/formats/record"
	"github.com/ecgflow/ecgflow/internal/testutil/testenv"
	"github.com/ecgflow/ecgflow/operators/beat"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
	"github.com/ecgflow/ecgflow/pipeline/pipelinetest"
)

// The reference is the qrs operator on the same recording's ECG, as these
// records have no beat labels. Its errors, and beats that make no pulse, count
// against the pulse rate.
func TestPulseRateAgreesWithTheECGInIntensiveCare(t *testing.T) {
	names := score.Split("challenge-2015", "test")
	if testing.Short() {
		names = names[:4]
	}
	const both = "operators: {qrs: {type: qrs, inputs: [ecg]}, pulse: {type: pulse_rate, inputs: [ecg], every: 10s}}"
	var records, windows, within int
	var misses []float64
	for _, name := range names {
		info, columns, err := formats.Load(testenv.Data(t, "challenge-2015", name+".hea"), formats.Options{})
		if err != nil {
			t.Fatal(err)
		}
		in := pipelinetest.ECG(info.FrameRate, columns[:2]...)
		for i, signal := range info.Signals {
			if signal.Kind() == record.Pulse {
				in.Streams = append(in.Streams, pulseInput(signal.Rate, columns[i]).Streams...)
			}
		}
		if len(in.Streams) == 1 {
			continue
		}
		records, windows = records+1, windows+int(info.Seconds()/10)
		r := pipelinetest.Run(t, append(Components(), beat.Components()...), both, in)
		beats := pipelinetest.Events[ecg.Beat](r)
		for _, m := range pipelinetest.Events[ecg.Measurement](r) {
			if m.Name != "pulse_rate" {
				continue
			}
			var rr moments
			for _, b := range beats {
				if b.RR > 0 && b.T-b.RR >= m.T-m.Span && b.T <= m.T {
					rr.add(b.RR)
				}
			}
			if misses = append(misses, math.Abs(m.Value-60/rr.mean)); misses[len(misses)-1] <= 5 {
				within++
			}
		}
	}
	if len(misses) == 0 {
		t.Fatal("no pulse rate was measured")
	}
	given, agreeing := float64(len(misses))/float64(windows), float64(within)/float64(len(misses))
	t.Logf("%d records, %d windows: a rate for %.1f %%; of those %.1f %% within 5 bpm, median error %.2f bpm",
		records, windows, 100*given, 100*agreeing, dsp.Median(misses))
	// Just short of the figures in docs/accuracy.md. They catch regressions, and are no targets.
	if given < 0.645 || agreeing < 0.845 {
		t.Error("the pulse rate is given too seldom, or is wrong too often")
	}
}
