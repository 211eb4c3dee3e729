package fault

import (
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/ecgflow/ecgflow/internal/formats"
	"github.com/ecgflow/ecgflow/internal/kafka/wire"
	"github.com/ecgflow/ecgflow/internal/testutil/testenv"
)

const rate = 250 // hertz

// arrest returns two stretches of record cu01 of the Creighton database, whose
// VF begins at 214 s: before it, and in it.
func arrest(t *testing.T) (before, vf []float32) {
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
	content, err := wire.EncodeArrow(wire.Block{Stream: wire.Stream{Rate: rate, Leads: []string{"ecg"}, Start: time.Now()}, Columns: [][]float32{signal}})
	check(t, err)
	path := filepath.Join(t.TempDir(), "bed.arrows")
	check(t, os.WriteFile(path, content, 0o600))
	return path
}
