package file

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ecgflow/ecgflow/internal/formats/wfdb"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
	"github.com/ecgflow/ecgflow/pipeline/pipelinetest"
)

// outcome is a sink that keeps everything.
type outcome struct {
	patients map[string]*pipelinetest.Result
	blocks   []time.Time // when each block of ECG came
	log      bytes.Buffer
	err      error
}

func (o *outcome) Write(record *pipeline.Record) error {
	if o.patients[record.Patient.ID] == nil {
		o.patients[record.Patient.ID] = &pipelinetest.Result{}
	}
	if record.Block != nil && record.Block.Format.Kind == ecg.Signal {
		o.blocks = append(o.blocks, time.Now())
	}
	o.patients[record.Patient.ID].Add(record)
	return nil
}

func (*outcome) Flush() error { return nil }
func (*outcome) Close() error { return nil }

// play runs a file source, whose keys spell the test's folder as DIR.
func play(ctx context.Context, dir, keys string) *outcome {
	o := &outcome{patients: map[string]*pipelinetest.Result{}}
	keep := pipeline.DefineSink(pipeline.Spec{Type: "keep", Accepts: ecg.Samples | ecg.Beats},
		func(*struct{}, *pipeline.Host) (pipeline.Sink, error) { return o, nil })
	config := "sources: {in: {type: file, " + strings.ReplaceAll(keys, "DIR", filepath.ToSlash(dir)) + "}}\nsinks: {out: {type: keep, inputs: [in]}}"
	graph, err := pipeline.Load(append(Components(), keep), pipeline.Config{Name: "test.yaml", YAML: []byte(config)})
	if o.err = err; err == nil {
		o.err = pipeline.New(graph, pipeline.Options{Logger: slog.New(slog.NewTextHandler(&o.log, nil))}).Run(ctx)
	}
	return o
}

// folder holds the record "a": four frames of one second, with leads in µV at
// 10 Hz, acceleration at 2 Hz, and a pleth and a pressure at 1 Hz.
func folder(t *testing.T, files ...string) string {
	var samples []int16
	for frame := range int16(4) {
		for i := range int16(20) {
			samples = append(samples, 500/(1+i/10)*(10*frame+i%10))
		}
		samples = append(samples, 500, 500, frame, 80)
	}
	data, _ := binary.Append(nil, binary.LittleEndian, samples)
	files = append(files, "a.dat", string(data), "a.hea", `a 5 1 4
a.dat 16x10 1/uV 16 0 0 0 0 II
a.dat 16x10 1/uV 16 0 0 0 0 V1
a.dat 16x2 1/mg 16 0 0 0 0 X
a.dat 16 1/NU 16 0 0 0 0 PLETH
a.dat 16 1/mmHg 16 0 0 0 0 ABP`)
	dir := t.TempDir()
	for pair := range slices.Chunk(files, 2) {
		if err := os.WriteFile(filepath.Join(dir, pair[0]), []byte(pair[1]), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

// describe gives each stream's format, length and last sample.
func describe(r *pipelinetest.Result) (text string) {
	for _, s := range r.Streams {
		text += fmt.Sprintf("%v %d %.2f; ", s.Format, len(s.Columns[0]), s.Columns[0][len(s.Columns[0])-1])
	}
	return text
}

func TestSignalsTravelAsTheirKindsInTheirUnits(t *testing.T) {
	const rest = "{motion 2 [X] g} 8 0.50; {pulse 1 [PLETH] } 4 3.00; {other 1 [ABP] mmHg} 4 80.00; "
	for keys, want := range map[string]string{
		"":                "{signal 10 [II V1] mV} 40 19.50; ",
		"block: 300ms":    "{signal 10 [II V1] mV} 40 19.50; ",
		"block: 100d":     "{signal 10 [II V1] mV} 40 19.50; ",
		"leads: [v1, II]": "{signal 10 [V1 II] mV} 40 9.75; ",
		"leads: 2":        "{signal 10 [V1] mV} 40 9.75; ",
		"unit: mV":        "{signal 10 [II V1] mV} 40 19500.00; ",
	} {
		dir := folder(t)
		o := play(t.Context(), dir, "path: DIR/a, "+keys)
		if o.err != nil {
			t.Fatal(keys, o.err)
		}
		if got := describe(o.patients["a"]); got != want+rest {
			t.Errorf("%s:\n got %s\nwant %s", keys, got, want+rest)
		}
	}
}

func TestPacingFollowsTheSpeed(t *testing.T) {
	dir := folder(t)
	synctest.Test(t, func(t *testing.T) {
		began := time.Now()
		o := play(t.Context(), dir, "path: DIR/a, speed: 2")
		if took := time.Since(began); o.err != nil || took != 2*time.Second || o.blocks[0].Sub(began) > 600*time.Millisecond {
			t.Errorf("four seconds took %v, from %v on (%v)", took, o.blocks[0].Sub(began), o.err)
		}
		ctx, cancel := context.WithTimeout(t.Context(), 1100*time.Millisecond)
		defer cancel()
		if o = play(ctx, dir, "path: DIR/a, speed: 1"); o.err != nil || len(o.patients["a"].Streams[0].Columns[0]) != 10 {
			t.Errorf("stopping after a second gave %s (%v)", describe(o.patients["a"]), o.err)
		}
	})
}

func TestABadRecordingDoesNotStopTheOthers(t *testing.T) {
	dir := folder(t, "0.edf", "\x00\x01\x02\x03\x04", "a.csv", "time,ECG\n0,1\n0.01,2\n", "cut.hea", "cut 1 250 9000\na.dat 16\n")
	o := play(t.Context(), dir, `path: ["DIR/*"]`)
	if o.err == nil || !strings.Contains(o.err.Error(), "0.edf: the format is not recognised") {
		t.Errorf("got the error %v", o.err)
	}
	if o.patients["a"] == nil || o.patients["a-2"] == nil || len(o.patients["cut"].Streams[0].Columns[0]) != 96 || !strings.Contains(o.log.String(), "truncated") {
		t.Errorf("got the patients %v and the log %s", o.patients, &o.log)
	}
}

func TestBeatsNeedNoSignal(t *testing.T) {
	dir := folder(t, "b.hea", "b 0 100\n")
	var annotations []wfdb.Annotation
	for i, symbol := range strings.Split("+NAV~//", "") {
		code, _ := wfdb.CodeOf(symbol)
		annotations = append(annotations, wfdb.Annotation{Sample: int64(50 * min(i, 5)), Code: code, Sub: -1})
	}
	if err := wfdb.WriteAnnotations(filepath.Join(dir, "b.atr"), 0, annotations); err != nil {
		t.Fatal(err)
	}
	want := []ecg.Beat{{T: 0.5, Label: 'N'}, {T: 1, RR: 0.5, Label: 'S'}, {T: 1.5, RR: 0.5, Label: 'V'}, {T: 2.5, Label: 'Q'}}
	for i := range want {
		want[i].Given = true
	}
	synctest.Test(t, func(t *testing.T) {
		for _, keys := range []string{"path: DIR/b", "path: DIR/b.hea, speed: 1", "path: DIR/b.atr"} {
			o := play(t.Context(), dir, keys+", beats: atr, patient: bed")
			if o.err != nil {
				t.Fatal(o.err)
			}
			if got := pipelinetest.Events[ecg.Beat](o.patients["bed"]); !slices.Equal(got, want) {
				t.Errorf("%s: got %v, want %v", keys, got, want)
			}
		}
	})
}

func TestErrorsNameTheirCause(t *testing.T) {
	dir := folder(t, "b.hea", "b 0 100\n", "b.atr", "\x00\x00", "c.qrs", "\x05\x04\x00\x00")
	for keys, want := range map[string]string{
		"path: DIR/none":                   "no such file",
		`path: "DIR/*.edf"`:                "no recording matches",
		`path: "DIR/*.hea", patient: bed`:  "can name only one recording",
		"path: DIR/a, leads: V5":           `no signal "V5", only ["II" "V1"`,
		"path: DIR/a, leads: [II, PLETH]":  "differ in rate",
		"path: DIR/b":                      "--beats EXT",
		"path: DIR/a, beats: atr":          "a.atr",
		"path: DIR/b, beats: atr":          "holds no beats",
		"path: DIR/c, beats: qrs":          "--rate HZ",
		"path: DIR/a, beats: ../other.atr": "not a path",
	} {
		if err := play(t.Context(), dir, keys).err; err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got the error %v, want one with %q", keys, err, want)
		}
	}
}

func TestALongIntervalWithArtifactsIsAGapAndNoPause(t *testing.T) {
	dir := folder(t, "b.hea", "b 0 100\n")
	var annotations []wfdb.Annotation
	for i, symbol := range strings.Split("N|N|NN", "") {
		code, _ := wfdb.CodeOf(symbol)
		annotations = append(annotations, wfdb.Annotation{Sample: []int64{0, 50, 100, 300, 600, 1100}[i], Code: code})
	}
	if err := wfdb.WriteAnnotations(filepath.Join(dir, "b.atr"), 0, annotations); err != nil {
		t.Fatal(err)
	}
	var intervals []float64
	for _, beat := range pipelinetest.Events[ecg.Beat](play(t.Context(), dir, "path: DIR/b, beats: atr").patients["b"]) {
		intervals = append(intervals, beat.RR)
	}
	if want := []float64{0, 1, 0, 5}; !slices.Equal(intervals, want) {
		t.Errorf("got %v, want %v", intervals, want)
	}
}
