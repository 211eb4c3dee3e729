package file

import (
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ecgflow/ecgflow/internal/formats"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// ranInOwnProcess runs the test in a child, unless this is that child. The limit
// of fillDisk would also stop the files that go test itself writes.
func ranInOwnProcess(t *testing.T) bool {
	const mark = "ECGFLOW_TEST_CHILD"
	if os.Getenv(mark) != "" {
		return false
	}
	child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), mark+"=1")
	if output, err := child.CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, output)
	}
	return true
}

// fillDisk lets no file of this process grow past a size until the returned function
// is called. As on a full disk, files can be made, and a write may succeed in part.
func fillDisk(t *testing.T, bytes uint64) (free func()) {
	var before syscall.Rlimit
	check(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &before))
	check(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: bytes, Max: before.Max}))
	free = func() { check(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &before)) }
	t.Cleanup(free)
	return free
}

// outage calls each once in every second of 30, with the disk full from one second to the 20th.
func (d *driver) outage(from int, bytes uint64, each func(second int)) error {
	var free func()
	for second := range 30 {
		switch second {
		case from:
			free = fillDisk(d.T, bytes)
		case 20:
			free()
		}
		each(second)
		time.Sleep(time.Second)
		synctest.Wait()
	}
	return d.sink.Close()
}

func TestARecordingOutlastsAFullDisk(t *testing.T) {
	if ranInOwnProcess(t) {
		return
	}
	for name, c := range map[string]struct {
		file   string
		rotate pipeline.Seconds
		from   int
		limit  int // of the backlog
		gap    bool
	}{
		"WFDB":               {file: "a.hea", from: 5, limit: 1 << 20},
		"CSV":                {file: "a.csv", from: 5, limit: 1 << 20},
		"Arrow":              {file: "a.arrow", from: 5, limit: 1 << 20},
		"WFDB, for too long": {file: "a.hea", from: 5, limit: 50, gap: true},
		"CSV, for too long":  {file: "a.csv", from: 5, limit: 200, gap: true},
		"in parts":           {file: "a.hea", rotate: 8, from: 5, limit: 1 << 20, gap: true},
		"from the start":     {file: "a.hea", limit: 1 << 20, gap: true},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				path := filepath.Join(t.TempDir(), c.file)
				d := drive(t, &signalSettings{Path: path, Rotate: c.rotate})
				d.sink.(*sink).disk.limit = c.limit
				d.begin("bed")
				closeErr := d.outage(c.from, uint64(13*c.from), func(second int) {
					n := float32(4 * second)
					d.block(0, int64(n), n, n+1, n+2, n+3)
				})
				if !slices.Equal(d.troubles, []bool{true, false}) || (closeErr != nil) != c.gap {
					t.Errorf("the alarm went %v, and Close says %v", d.troubles, closeErr)
				}
				_, columns, err := formats.Load(path, formats.Options{})
				check(t, err)
				missing := 0
				for i, v := range columns[0] {
					if math.IsNaN(float64(v)) && i >= 4*c.from && i < 4*21 {
						missing++
					} else if !(math.Abs(float64(v)-float64(i)) < 0.01) {
						t.Fatalf("sample %d is %g", i, v)
					}
				}
				if len(columns[0]) != 4*30 || (missing > 0) != c.gap {
					t.Errorf("%d samples, of which %d are missing", len(columns[0]), missing)
				}
			})
		})
	}
}

func TestAFileThatEndsOnAFullDiskIsCompletedLater(t *testing.T) {
	if ranInOwnProcess(t) {
		return
	}
	synctest.Test(t, func(t *testing.T) {
		path := filepath.Join(t.TempDir(), "a.parquet")
		d := drive(t, &signalSettings{Path: path})
		d.begin("bed")
		check(t, d.outage(1, 10, func(second int) {
			switch second {
			case 0:
				d.block(0, 0, 1, 2)
			case 5:
				d.tell(pipeline.Record{End: true})
			}
		}))
		wantRecording(t, path, "10:00:00 [1 2]")
	})
}

func TestBeatsOutlastAFullDisk(t *testing.T) {
	if ranInOwnProcess(t) {
		return
	}
	for limit, gap := range map[int]bool{1 << 20: false, 30: true} {
		synctest.Test(t, func(t *testing.T) {
			path := filepath.Join(t.TempDir(), "a.csv")
			d := drive(t, &beatSettings{Path: path})
			d.sink.(*sink).disk.limit = limit
			d.begin("bed")
			closeErr := d.outage(5, 90, func(second int) { d.tell(pipeline.Record{Event: ecg.Beat{T: float64(second), RR: 1}}) })
			text, err := os.ReadFile(path)
			check(t, err)
			whole, marked := strings.Count(string(text), ",1.000,N\n") == 30, strings.Contains(string(text), "\n21.000,,N\n")
			if whole == gap || marked != gap || (closeErr != nil) != gap || !strings.HasSuffix(string(text), "\n29.000,1.000,N\n") {
				t.Errorf("Close says %v, and the file:\n%s", closeErr, text)
			}
		})
	}
}
