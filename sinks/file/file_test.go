package file

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ecgflow/ecgflow/internal/formats"
	"github.com/ecgflow/ecgflow/internal/formats/filename"
	"github.com/ecgflow/ecgflow/internal/formats/wfdb"
	"github.com/ecgflow/ecgflow/internal/testutil/testenv"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// driver tells a sink of one patient, as the engine would.
type driver struct {
	*testing.T
	sink     pipeline.Sink
	patient  *ecg.Patient
	formats  []*ecg.Format
	troubles []bool // true for each alarm, and false for its end
}

func drive(t *testing.T, settings interface {
	Check() error
	open(host) (pipeline.Sink, error)
}) *driver {
	check(t, settings.Check())
	d := &driver{T: t}
	var err error
	d.sink, err = settings.open(d)
	check(t, err)
	return d
}

func (d *driver) Trouble(cause error) { d.troubles = append(d.troubles, cause != nil) }
func (d *driver) Drop(string, int)    {}

func (d *driver) tell(record pipeline.Record) {
	record.Patient = d.patient
	check(d.T, d.sink.Write(&record))
}

func (d *driver) begin(id string) {
	d.patient = &ecg.Patient{ID: id, Start: time.Date(2024, 3, 4, 10, 0, 0, 0, time.UTC)}
	d.formats = []*ecg.Format{{Kind: ecg.Signal, Rate: 4, Leads: []string{"II"}, Unit: "mV"}, {Kind: ecg.Motion, Rate: 1, Leads: []string{"x"}, Unit: "g"}}
	d.tell(pipeline.Record{Begin: true, Formats: d.formats})
}

func (d *driver) block(stream int, start int64, values ...float32) {
	d.tell(pipeline.Record{Block: &ecg.Block{Format: d.formats[stream], Stream: stream, Start: start, Columns: [][]float32{values}}})
}

func wantRecording(t *testing.T, path, want string) {
	t.Helper()
	info, columns, err := formats.Load(path, formats.Options{})
	check(t, err)
	if got := fmt.Sprint(info.Start.Format(time.TimeOnly), " ", columns[0]); got != want {
		t.Errorf("%s holds %s, want %s", filepath.Base(path), got, want)
	}
}

func TestSignalsKeepTheirPlaceInEveryFormat(t *testing.T) {
	for _, extension := range []string{".hea", ".arrow", ".arrows", ".parquet", ".csv"} {
		dir := t.TempDir()
		d := drive(t, &signalSettings{Path: filepath.Join(dir, "{patient}"+extension)})
		d.begin("bed")
		d.block(0, 1, 0.001, -300)
		d.block(1, 0, 1, 0.5)
		d.begin("bed")
		d.block(0, 5, 2)
		check(t, d.sink.Close())
		clock := "10:00:00"
		if extension == ".csv" {
			clock = "00:00:00"
		}
		wantRecording(t, filepath.Join(dir, "bed"+extension), clock+" [NaN 0.001 -300 NaN NaN 2]")
		wantRecording(t, filepath.Join(dir, "bed_motion"+extension), clock+" [1 0.5]")
	}
}

func TestACrashLosesAtMostASecond(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for _, rotate := range []pipeline.Seconds{0, 1} {
			dir := t.TempDir()
			d := drive(t, &signalSettings{Path: filepath.Join(dir, "{patient}.hea"), Rotate: rotate})
			d.begin("bed")
			d.block(0, 0, 1, 2, 3)
			d.block(0, 3, 4, 5, 6)
			time.Sleep(flushEvery)
			synctest.Wait()
			wantRecording(t, filepath.Join(dir, "bed.hea"), "10:00:00 [1 2 3 4 5 6]")
			if rotate > 0 {
				wantRecording(t, filepath.Join(dir, "bed-0002.hea"), "10:00:01 [5 6]")
			}
			check(t, d.sink.Close())
		}
	})
}

func TestNoPatientLeavesTheFolderOrOverwritesAnother(t *testing.T) {
	dir := t.TempDir()
	d := drive(t, &signalSettings{Path: filepath.Join(dir, "out", "{patient}.arrows")})
	for i, id := range []string{"../a", `..\a`, "../a"} {
		d.begin(id)
		d.block(0, 0, float32(i))
		d.tell(pipeline.Record{End: true})
	}
	check(t, d.sink.Close())
	first, second := filename.Fill("{patient}", "../a"), filename.Fill("{patient}", `..\a`)
	for i, name := range []string{first, second, first + "_2"} {
		wantRecording(t, filepath.Join(dir, "out", name+".arrows"), fmt.Sprintf("10:00:00 [%d]", i))
	}
}

func TestAStreamThatBeginsLateStartsItsFileThere(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.hea")
	d := drive(t, &signalSettings{Path: path})
	d.begin("bed")
	d.block(0, 4*3600, 7)
	check(t, d.sink.Close())
	wantRecording(t, path, "11:00:00 [7]")
}

func writeBeats(t *testing.T, settings beatSettings) {
	d := drive(t, &settings)
	d.begin("bed")
	d.tell(pipeline.Record{Event: ecg.Beat{T: 0.25}})
	d.tell(pipeline.Record{Event: ecg.Beat{T: 1, RR: 0.75, Label: 'V'}})
	check(t, d.sink.Close())
}

func TestBeatsAsAnnotationsAndCSV(t *testing.T) {
	dir := t.TempDir()
	for _, overwrite := range []bool{false, true, false} {
		writeBeats(t, beatSettings{Path: filepath.Join(dir, "{patient}.qrs"), Rate: 360, Overwrite: overwrite})
	}
	if files, _ := os.ReadDir(dir); len(files) != 2 {
		t.Errorf("got the files %v, want two", files)
	}
	got, rate, err := wfdb.ReadAnnotations(filepath.Join(dir, "bed_2.qrs"))
	if err != nil || rate != 360 || !slices.Equal(got, []wfdb.Annotation{{Sample: 90, Code: 1}, {Sample: 360, Code: 5}}) {
		t.Errorf("got %v at %g Hz (%v)", got, rate, err)
	}
	writeBeats(t, beatSettings{Path: filepath.Join(dir, "beats.csv")})
	if text, _ := os.ReadFile(filepath.Join(dir, "beats.csv")); string(text) != "t,rr,label\n0.250,,N\n1.000,0.750,V\n" {
		t.Errorf("got %s", text)
	}
}

func TestPyarrowReadsTheBeats(t *testing.T) {
	path := filepath.Join(t.TempDir(), "beats.parquet")
	writeBeats(t, beatSettings{Path: path})
	const script = "import sys, pyarrow.parquet as p; print(p.ParquetFile(sys.argv[1]).read().to_pydict())"
	output, err := exec.Command(testenv.Python(t), "-c", script, path).CombinedOutput()
	if err != nil || strings.TrimSpace(string(output)) != "{'t': [0.25, 1.0], 'rr': [nan, 0.75], 'label': ['N', 'V']}" {
		t.Errorf("got %s (%v)", output, err)
	}
}

func TestSettingsThatCannotWorkAreRefused(t *testing.T) {
	for want, settings := range map[string]interface{ Check() error }{
		"cannot write .mp3":  &signalSettings{Path: "a.mp3"},
		"EDF needs":          &signalSettings{Path: "a.edf"},
		"name a WFDB record": &signalSettings{Path: "a b.hea"},
		"at least 1s":        &signalSettings{Path: "a.hea", Rotate: 0.01},
		"must end in":        &beatSettings{Path: "a.hea"},
	} {
		if err := settings.Check(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got the error %v, want one with %q", err, want)
		}
	}
}
