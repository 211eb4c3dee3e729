package score

import (
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/ecgflow/ecgflow/internal/formats/wfdb"
)

func TestWaveMarksAreGroupedByBeat(t *testing.T) {
	record := filepath.Join(t.TempDir(), "r")
	var marks []wfdb.Annotation
	samples := []int64{10, 15, 20, 26, 30, 35, 55, 66, 126, 130, 135}
	for i, symbol := range "(p)(N)t)(N)" {
		code, _ := wfdb.CodeOf(string(symbol))
		marks = append(marks, wfdb.Annotation{Sample: samples[i], Code: code})
	}
	if err := os.WriteFile(record+".hea", []byte("r 0 100 200\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	if err := wfdb.WriteAnnotations(record+".ii", 0, marks); err != nil {
		t.Fatal(err)
	}
	beats, err := ReadWaves(record, "ii")
	if err != nil || len(beats) != 2 {
		t.Fatal(beats, err)
	}
	if b := beats[0]; b.POn != 0.1 || b.POff != 0.2 || b.QRSOn != 0.26 || b.QRSOff != 0.35 || !math.IsNaN(b.TOn) || b.TOff != 0.66 {
		t.Errorf("the first beat is %+v", b)
	}
	if b := WavesAt(beats, 1.2); b.QRSOn != 1.26 || !math.IsNaN(b.POn) || !math.IsNaN(b.TOff) {
		t.Errorf("the second beat is %+v", b)
	}
	if b := WavesAt(beats, 0.8); !math.IsNaN(b.QRSOn) {
		t.Errorf("between the beats there is %+v", b)
	}
}
