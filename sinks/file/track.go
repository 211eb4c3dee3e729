package file

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/ecgflow/ecgflow/internal/formats"
	"github.com/ecgflow/ecgflow/internal/formats/record"
	"github.com/ecgflow/ecgflow/internal/formats/wfdb"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// track writes one stream as a recording, which has several parts if it rotates.
type track struct {
	*signalSettings
	disk    *disk
	patient *ecg.Patient
	format  ecg.Format

	recording   bool
	path        string // empty until the recording has a file
	first, next int64  // sample indices
	parts       []wfdb.Segment
	writer      record.Writer // of the last part
	file        *spool        // likewise
	views       [][]float32
	failure     error // why samples are dropped until the next flush
}

// write marks lost samples as missing, so that a sample's place in the file
// gives its time. After too long a gap, it begins another recording.
func (t *track) write(block *ecg.Block) error {
	const maxLeadInSeconds, maxGapSeconds = 60, 86400
	if t.failure != nil {
		return t.failure
	}
	if t.recording && (block.Start < t.next || float64(block.Start-t.next) > maxGapSeconds*t.format.Rate) {
		if err := t.close(); err != nil {
			return err
		}
	}
	if !t.recording {
		if t.first = block.Start; block.Time(0) <= maxLeadInSeconds && t.next == 0 {
			t.first = 0
		}
		t.recording, t.next, t.parts, t.views = true, t.first, nil, make([][]float32, len(t.format.Leads))
	}
	if t.next < block.Start {
		missing := make([]float32, min(block.Start-t.next, 1<<14))
		record.FillMissing(missing)
		for columns := slices.Repeat([][]float32{missing}, len(block.Columns)); t.next < block.Start; {
			if err := t.append(columns, int(min(block.Start-t.next, int64(len(missing))))); err != nil {
				return err
			}
		}
	}
	return t.append(block.Columns, block.Len())
}

func (t *track) choosePath() error {
	template := t.Path
	if t.format.Kind != ecg.Signal {
		template = withSuffix(template, "_"+t.format.Kind.String())
	}
	path, err := freePath(template, t.patient.ID, func(path string) bool {
		return anyExists(t.output.Files(path)...) || anyExists(t.output.Files(t.partPath(path, 1))...)
	})
	if err == nil {
		t.path = path
	}
	return err
}

func (t *track) partPath(path string, number int) string {
	if t.Rotate == 0 {
		return path
	}
	return withSuffix(path, fmt.Sprintf("-%04d", number))
}

func (t *track) append(columns [][]float32, count int) error {
	for done := 0; done < count; {
		if err := t.prepare(); err != nil {
			return err
		}
		part, n := &t.parts[len(t.parts)-1], count-done
		length := int64(max(1, t.format.Count(float64(t.Rotate))))
		if t.Rotate > 0 {
			n = int(min(int64(n), length-part.Frames))
		}
		for i, column := range columns {
			t.views[i] = column[done : done+n]
		}
		if err := t.writer.Write(t.views, n); err != nil {
			return errors.Join(err, t.close()) // what follows would be out of place
		}
		done, t.next, part.Frames = done+n, t.next+int64(n), part.Frames+int64(n)
		if t.Rotate > 0 && part.Frames == length {
			if t.failure = t.endPart(); t.failure != nil {
				return t.failure
			}
		}
	}
	return nil
}

// prepare sees that there is a file which takes samples. While there is none,
// next stays where it is, so the time is filled in as missing later.
func (t *track) prepare() error {
	if t.failure = t.file.refusal(); t.failure == nil && t.writer == nil {
		t.failure = t.beginPart()
	}
	return t.failure
}

func (t *track) beginPart() (err error) {
	if len(t.parts) == 0 || anyExists(t.output.Files(t.partPath(t.path, len(t.parts)+1))...) {
		// If another file is in the way, the rest becomes a recording of its own.
		if err := t.choosePath(); err != nil {
			return err
		}
		t.first, t.parts = t.next, nil
	}
	path := t.partPath(t.path, len(t.parts)+1)
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	create := func(path string) (_ record.OutputFile, err error) {
		t.file, err = t.disk.create(path)
		return t.file, err
	}
	if t.writer, err = t.output.CreateWith(create, path, t.info(t.next)); err != nil {
		return err
	}
	t.parts = append(t.parts, wfdb.Segment{Name: wfdb.RecordName(filepath.Base(path))})
	return nil
}

// info describes the stream from a sample on. Gain and Bits give millivolts and g
// steps of a thousandth, with room for any electrode's offset.
func (t *track) info(from int64) record.Info {
	info := record.Info{FrameRate: t.format.Rate, Start: t.patient.Clock(float64(from) / t.format.Rate)}
	s := record.Signal{Unit: t.format.Unit, Rate: t.format.Rate, PerFrame: 1, Gain: 100, Bits: 32}
	if s.Unit == "mV" || s.Unit == "g" {
		s.Gain, s.Bits = 1000, 24
	}
	for _, s.Name = range t.format.Leads {
		info.Signals = append(info.Signals, s)
	}
	return info
}

// joinParts keeps a header up to date under which WFDB parts read as one record.
func (t *track) joinParts() error {
	if t.output != formats.WFDB || t.Rotate == 0 {
		return nil
	}
	return wfdb.WriteSegments(t.path, t.info(t.first), t.parts)
}

func (t *track) flush() error {
	if t.failure != nil && t.prepare() != nil || t.writer == nil {
		return t.failure
	}
	if err := t.writer.Flush(); err != nil {
		return errors.Join(err, t.close())
	}
	return t.joinParts()
}

func (t *track) endPart() error {
	writer := t.writer
	if t.writer = nil; writer == nil {
		return nil
	}
	return errors.Join(writer.Close(), t.joinParts())
}

func (t *track) close() error {
	err := t.endPart()
	t.recording, t.path, t.failure = false, "", nil
	return err
}
