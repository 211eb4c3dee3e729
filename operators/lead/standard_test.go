package lead

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/internal/formats"
	"github.com/ecgflow/ecgflow/internal/testutil/testenv"
	"github.com/ecgflow/ecgflow/operators/filter"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
	"github.com/ecgflow/ecgflow/pipeline/pipelinetest"
)

// calibration writes leads to a file, and returns the operator's settings for it.
func calibration(t *testing.T, rate float64, names, from string, columns [][]float32) string {
	const perMillivolt = 1000
	header := fmt.Sprintln("both", len(columns), rate, len(columns[0]))
	for name := range strings.SplitSeq(names, ",") {
		header += fmt.Sprintf("both.dat 16 %d/mV 16 0 0 0 0 %s\n", perMillivolt, name)
	}
	var data []byte
	for i := range columns[0] {
		for _, column := range columns {
			count := int16(math.MinInt16)
			if !dsp.IsGap(column[i]) {
				count = int16(math.Round(perMillivolt * float64(column[i])))
			}
			data = binary.LittleEndian.AppendUint16(data, uint16(count))
		}
	}
	path := filepath.Join(t.TempDir(), "both")
	if err := errors.Join(os.WriteFile(path+".hea", []byte(header), 0o600), os.WriteFile(path+".dat", data, 0o600)); err != nil {
		t.Fatal(err)
	}
	return fmt.Sprintf("standard_leads, calibration: %q, from: [%s]", path, from)
}

func TestRebuildsADipoleDespiteWanderAndGaps(t *testing.T) {
	var columns [][]float32
	for i, degrees := range []float64{90, 45, 200, 0, 60} {
		columns = append(columns, sampled(30, 250, func(t float64) float64 { return dipole(degrees)(t) + float64(i*i)*t/30 }))
	}
	columns[3][1000] = dsp.NaN()
	settings := calibration(t, 250, "p1,p2,p3,I,II", "p1, p2, p3", columns)
	r := pipelinetest.RunAnyBlocks(t, Components(), config(settings), patch([3]float64{90, 45, 200}))
	assertClose(t, "I", r.Streams[0].Columns[0], sampled(4, rate, dipole(0)), 0.01)
	assertClose(t, "II", r.Streams[0].Columns[1], sampled(4, rate, dipole(60)), 0.01)
	if fits := pipelinetest.Events[ecg.Measurement](r); len(fits) != 2 || fits[1].Lead != "II" || !(fits[1].Value > 0.99) {
		t.Errorf("fits are %v", fits)
	}

	for want, settings := range map[string]string{
		"less than 4 s": calibration(t, 250, "p1,I", "p1", [][]float32{columns[0][:500], columns[1][:500]}),
		`"p1" is flat`:  calibration(t, 250, "p1,I", "p1", [][]float32{make([]float32, 7500), columns[1]}),
		"names 1 leads": calibration(t, 250, "p1,I", "p1", columns[:2]),
	} {
		if _, err := pipelinetest.Try(Components(), config(settings), patch([3]float64{})); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// There is no public recording of the patch, so I, II and V2 stand in for it. The
// weights come from each record's first half and are judged on its second.
func TestRebuildsChestLeadsOfRealHearts(t *testing.T) {
	headers, _ := filepath.Glob(testenv.Data(t, "ludb", "*.hea"))
	if testing.Short() {
		headers = headers[:min(10, len(headers))]
	}
	registry := append(Components(), filter.Components()...)
	var correlations []float64
	for _, header := range headers {
		info, all, err := formats.Load(header, formats.Options{})
		if err != nil {
			t.Fatal(err)
		}
		var first, second [][]float32
		for _, lead := range []int{0, 1, 7, 6, 8, 9, 10, 11} {
			half := len(all[lead]) / 2
			first, second = append(first, all[lead][:half]), append(second, all[lead][half:])
		}
		settings := calibration(t, info.FrameRate, "I,II,V2,V1,V3,V4,V5,V6", "I, II, V2", first)
		recorded := pipelinetest.Run(t, registry, config("bandpass, low: 0.67, high: 40"), pipelinetest.ECG(info.FrameRate, second...)).Streams[0].Columns
		rebuilt := pipelinetest.Run(t, registry, config(settings), pipelinetest.ECG(info.FrameRate, recorded[:3]...)).Streams[0].Columns
		for i := range rebuilt {
			var x, y []float64
			for k, v := range rebuilt[i] {
				x, y = append(x, float64(v)), append(y, float64(recorded[3+i][k]))
			}
			correlations = append(correlations, stat.Correlation(x, y, nil))
		}
	}
	if len(correlations) == 0 {
		t.Fatal("ludb has no records")
	}
	mean, median := stat.Mean(correlations, nil), dsp.Median(correlations)
	t.Logf("%d records: correlation has mean %.3f and median %.3f", len(headers), mean, median)
	if !(mean > 0.9) {
		t.Errorf("mean correlation is %.3f", mean)
	}
}
