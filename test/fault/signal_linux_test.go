package fault

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/ecgflow/ecgflow/internal/formats"
	"github.com/ecgflow/ecgflow/internal/kafka/wire"
	"github.com/ecgflow/ecgflow/internal/synth"
	"github.com/ecgflow/ecgflow/internal/testutil/testenv"
)

func haveRecordings() bool { return os.Getenv("ECGFLOW_DATA") != "" }

// simulated returns 340 s in which VF begins at 214 s.
func simulated(t *testing.T, seed uint64) []float32 {
	recording, err := synth.Generate(synth.Config{Rate: rate, Seed: seed,
		Script: []synth.Segment{{Rhythm: synth.Sinus, Seconds: 214}, {Rhythm: synth.VF, Seconds: 126}}})
	check(t, err)
	return recording.Columns[0]
}

// fivePatients returns a pattern for the recordings cu01 to cu05, or for simulated ones of those names.
func fivePatients(t *testing.T) string {
	if haveRecordings() {
		return testenv.Data(t, "cudb", "cu0[1-5].hea")
	}
	folder := t.TempDir()
	for seed := range uint64(5) {
		writeRecording(t, filepath.Join(folder, fmt.Sprintf("cu0%d.arrows", seed+1)), simulated(t, seed))
	}
	return filepath.Join(folder, "*.arrows")
}

// arrest returns two stretches of record cu01 of the Creighton database, whose
// VF begins at 214 s: before it, and in it. Without recordings they are simulated.
func arrest(t *testing.T) (before, vf []float32) {
	if !haveRecordings() {
		signal := simulated(t, 1)
		return signal[:200*rate], signal[220*rate:]
	}
	_, columns, err := formats.Load(testenv.Data(t, "cudb", "cu01"), formats.Options{})
	check(t, err)
	return columns[0][:200*rate], columns[0][220*rate : 340*rate]
}

// episodes writes a recording that goes in and out of VF so many times, and returns its path.
func episodes(t *testing.T, count int) string {
	before, vf := arrest(t)
	signal := slices.Clone(before[:30*rate])
	for i := range count {
		signal = slices.Concat(signal, vf[i*rate:][:20*rate], before[i*rate:][:40*rate])
	}
	return writeRecording(t, filepath.Join(t.TempDir(), "bed.arrows"), signal)
}

func writeRecording(t *testing.T, path string, signal []float32) string {
	content, err := wire.EncodeArrow(wire.Block{Stream: wire.Stream{Rate: rate, Leads: []string{"ecg"}, Start: time.Now()}, Columns: [][]float32{signal}})
	check(t, err)
	check(t, os.WriteFile(path, content, 0o600))
	return path
}
