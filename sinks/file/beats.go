package file

import (
	"cmp"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

type beatSettings struct {
	Path      string         `yaml:"path" required:"true" help:"Such as out/{patient}.qrs. The extension chooses the format: .parquet, .csv, or any other for WFDB annotations."`
	Rate      pipeline.Hertz `yaml:"rate" default:"1000Hz" min:"1Hz" max:"1000kHz" help:"The time resolution of WFDB annotations, which the file states. Give the signal's rate to get sample numbers."`
	Overwrite bool           `yaml:"overwrite" help:"Replaces the file of an earlier run, in place of numbering the new one."`
}

func (s *beatSettings) extension() string { return strings.ToLower(filepath.Ext(s.Path)) }

func (s *beatSettings) Check() error {
	if slices.Contains([]string{"", ".", ".hea", ".dat", ".edf", ".arrow", ".arrows", ".json", ".jsonl"}, s.extension()) {
		return pipeline.Invalid("path", "must end in .parquet, .csv, or the extension of a WFDB annotator such as .qrs")
	}
	return nil
}

func (s *beatSettings) open(h host) (pipeline.Sink, error) {
	written := map[string]bool{}
	return start(h, s.Path, func(d *disk, patient *ecg.Patient) recorder {
		return &beatRecorder{settings: s, disk: d, patient: patient, written: written}
	})
}

// beatWriter is a file of beats in one format.
type beatWriter interface {
	add(beat ecg.Beat) error
	Flush() error
	Close() error
}

type beatRecorder struct {
	settings *beatSettings
	disk     *disk
	patient  *ecg.Patient
	written  map[string]bool // the paths of this run, which are not overwritten
	out      beatWriter
	file     *spool // nil for annotations, whose writer keeps what it could not write
	failure  error  // of making the file, which each flush tries again
	lost     bool   // the beat before was
}

func (r *beatRecorder) write(record *pipeline.Record) error {
	if r.out == nil && r.failure == nil {
		r.failure = r.create()
	}
	beat, ok := record.Event.(ecg.Beat)
	if !ok {
		return nil
	}
	if err := cmp.Or(r.failure, r.file.refusal()); err != nil {
		r.lost = true
		return err
	}
	if beat.Label = cmp.Or(beat.Label, 'N'); r.lost {
		beat.RR, r.lost = 0, false // no interval spans a gap
	}
	return r.out.add(beat)
}

func (r *beatRecorder) create() error {
	s := r.settings
	path, err := freePath(s.Path, r.patient.ID, func(path string) bool {
		return r.written[strings.ToLower(path)] || !s.Overwrite && anyExists(path)
	})
	if err != nil {
		return err
	}
	switch s.extension() {
	case ".parquet":
		if r.file, err = r.disk.create(path); err == nil {
			r.out, err = createParquet(r.file, r.patient.Start)
		}
	case ".csv":
		if r.file, err = r.disk.create(path); err == nil {
			r.out = createCSV(r.file)
		}
	default:
		r.out, err = createAnnotations(path, float64(s.Rate))
	}
	if err == nil && s.Overwrite {
		r.written[strings.ToLower(path)] = true
	}
	return err
}

func (r *beatRecorder) flush() error {
	if r.failure != nil {
		r.failure = r.create()
	}
	if r.out == nil {
		return r.failure
	}
	return r.out.Flush()
}

func (r *beatRecorder) close() error {
	if r.out == nil {
		return r.failure
	}
	return r.out.Close()
}
