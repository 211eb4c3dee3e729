package file

import (
	"errors"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ecgflow/ecgflow/internal/formats"
	"github.com/ecgflow/ecgflow/internal/formats/filename"
	"github.com/ecgflow/ecgflow/internal/formats/wfdb"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

type signalSettings struct {
	Path   string           `yaml:"path" required:"true" help:"Such as out/{patient}.hea. The extension chooses the format: .hea (WFDB), .csv, .arrow, .arrows or .parquet."`
	Rotate pipeline.Seconds `yaml:"rotate" min:"0" help:"Starts a new numbered file after this much signal. 0 keeps one file."`

	output formats.Output
}

func (s *signalSettings) Check() (err error) {
	if s.output, err = formats.OutputOf(s.Path); err != nil {
		return pipeline.Invalid("path", "%w", err)
	}
	if s.Rotate > 0 && s.Rotate < 1 {
		return pipeline.Invalid("rotate", "must be 0 or at least 1s")
	}
	switch s.output {
	case formats.EDF:
		return pipeline.Invalid("path", "EDF needs a signal's range in advance: record WFDB (.hea), and convert that")
	case formats.WFDB:
		s.Path = s.output.Files(s.Path)[1]
		if err := wfdb.CheckName(strings.ReplaceAll(wfdb.RecordName(filepath.Base(s.Path)), filename.PatientMark, "_")); err != nil {
			return pipeline.Invalid("path", "%w", err)
		}
	}
	return nil
}

func (s *signalSettings) open(h host) (pipeline.Sink, error) {
	return start(h, s.Path, func(d *disk, patient *ecg.Patient) recorder {
		return &signalRecorder{settings: s, disk: d, patient: patient}
	})
}

// signalRecorder keeps a track for each of a patient's streams.
type signalRecorder struct {
	settings *signalSettings
	disk     *disk
	patient  *ecg.Patient
	tracks   []*track
}

func (r *signalRecorder) write(record *pipeline.Record) error {
	if record.Block != nil {
		return r.tracks[record.Block.Stream].write(record.Block)
	}
	same := func(t *track, f *ecg.Format) bool {
		return t.format.Kind == f.Kind && t.format.Rate == f.Rate && t.format.Unit == f.Unit && slices.Equal(t.format.Leads, f.Leads)
	}
	if !record.Begin || slices.EqualFunc(r.tracks, record.Formats, same) {
		return nil
	}
	err := r.close()
	r.tracks = nil
	for _, format := range record.Formats {
		r.tracks = append(r.tracks, &track{signalSettings: r.settings, disk: r.disk, patient: r.patient, format: *format})
	}
	return err
}

func (r *signalRecorder) each(call func(*track) error) (err error) {
	for _, t := range r.tracks {
		err = errors.Join(err, call(t))
	}
	return err
}

func (r *signalRecorder) flush() error { return r.each((*track).flush) }
func (r *signalRecorder) close() error { return r.each((*track).close) }
