// Package file writes each patient's signals and beats to files.
package file

import (
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/ecgflow/ecgflow/internal/formats/filename"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// Components returns the sinks signal_file and beat_file.
func Components() pipeline.Registry {
	return pipeline.Registry{
		pipeline.DefineSink(pipeline.Spec{
			Type:    "signal_file",
			Help:    "Records each patient's samples as WFDB, CSV, Arrow or Parquet. It never overwrites a file.",
			Accepts: ecg.Samples,
		}, func(s *signalSettings, _ *pipeline.Host) (pipeline.Sink, error) { return s.open() }),
		pipeline.DefineSink(pipeline.Spec{
			Type:  "beat_file",
			Help:  "Writes each patient's beats as Parquet, CSV or WFDB annotations.",
			Needs: ecg.Beats,
		}, func(s *beatSettings, _ *pipeline.Host) (pipeline.Sink, error) { return s.open() }),
	}
}

// recorder writes one patient's files.
type recorder interface {
	write(record *pipeline.Record) error
	flush() error
	close() error
}

// flushEvery bounds what a crash loses. The engine's own calls to Flush come
// with every block of a live patient, which is too often, and never under load.
const flushEvery = time.Second

type sink struct {
	begin func(*ecg.Patient) recorder
	timer *time.Timer

	mutex     sync.Mutex
	recorders map[string]recorder
	unflushed map[string]bool
	flushErr  error
}

func start(path string, begin func(*ecg.Patient) recorder) (pipeline.Sink, error) {
	if err := filename.MakeFixedFolder(path); err != nil {
		return nil, err
	}
	s := &sink{begin: begin, recorders: map[string]recorder{}, unflushed: map[string]bool{}}
	s.timer = time.AfterFunc(flushEvery, s.flushAll)
	return s, nil
}

func (s *sink) Write(record *pipeline.Record) error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	id := record.Patient.ID
	r := s.recorders[id]
	if r == nil && record.Begin {
		r = s.begin(record.Patient)
		s.recorders[id] = r
	}
	switch {
	case r == nil:
		return nil
	case record.End:
		delete(s.recorders, id)
		delete(s.unflushed, id)
		return blame(id, r.close())
	case len(s.unflushed) == 0:
		s.timer.Reset(flushEvery)
	}
	s.unflushed[id] = true
	return blame(id, r.write(record))
}

func blame(patient string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("patient %q: %w", patient, err)
}

func (s *sink) flushAll() {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for id := range s.unflushed {
		if err := s.recorders[id].flush(); err != nil {
			s.flushErr = blame(id, err)
		}
	}
	clear(s.unflushed)
}

// Flush reports what went wrong in flushAll.
func (s *sink) Flush() error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	err := s.flushErr
	s.flushErr = nil
	return err
}

func (s *sink) Close() error {
	s.timer.Stop()
	s.mutex.Lock()
	defer s.mutex.Unlock()
	clear(s.unflushed)
	err := s.flushErr
	for id, r := range s.recorders {
		err = errors.Join(err, blame(id, r.close()))
	}
	return err
}
