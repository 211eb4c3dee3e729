// Package file writes each patient's signals and beats to files.
package file

import (
	"cmp"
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
		}, func(s *signalSettings, host *pipeline.Host) (pipeline.Sink, error) { return s.open(host) }),
		pipeline.DefineSink(pipeline.Spec{
			Type:  "beat_file",
			Help:  "Writes each patient's beats as Parquet, CSV or WFDB annotations.",
			Needs: ecg.Beats,
		}, func(s *beatSettings, host *pipeline.Host) (pipeline.Sink, error) { return s.open(host) }),
	}
}

// recorder writes one patient's files.
type recorder interface {
	// write returns an error if the record is lost. The file then has a gap.
	write(record *pipeline.Record) error
	// flush also tries again whatever has failed.
	flush() error
	close() error
}

// flushEvery bounds what a crash loses. The engine's own calls to Flush come
// with every block of a live patient, which is too often, and never under load.
const flushEvery = time.Second

// host is the part of pipeline.Host that a sink uses.
type host interface {
	Trouble(cause error)
	Drop(reason string, count int)
}

// A sink outlasts a full disk, so it tells of failures as trouble that passes.
// Only Close returns an error, if anything is missing from the files.
type sink struct {
	host  host
	begin func(*disk, *ecg.Patient) recorder
	timer *time.Timer

	mutex     sync.Mutex
	disk      disk
	recorders map[string]recorder
	unflushed map[string]bool
	due       bool // the timer is running
	failing   bool
	firstLoss error
	closed    bool
}

func start(h host, path string, begin func(*disk, *ecg.Patient) recorder) (pipeline.Sink, error) {
	if err := filename.MakeFixedFolder(path); err != nil {
		return nil, err
	}
	s := &sink{host: h, begin: begin, disk: disk{limit: maxBacklogBytes}, recorders: map[string]recorder{}, unflushed: map[string]bool{}, due: true}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.timer = time.AfterFunc(flushEvery, s.flushAll)
	return s, nil
}

func (s *sink) Write(record *pipeline.Record) error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	id := record.Patient.ID
	r := s.recorders[id]
	if r == nil && record.Begin {
		r = s.begin(&s.disk, record.Patient)
		s.recorders[id] = r
	}
	var err error
	switch {
	case r == nil:
		return nil
	case record.End:
		delete(s.recorders, id)
		delete(s.unflushed, id)
		err = r.close()
	default:
		s.unflushed[id] = true
		err = r.write(record)
	}
	if err = blame(id, err); err != nil {
		s.firstLoss = cmp.Or(s.firstLoss, err)
		s.host.Drop("sink_error", 1)
		s.report(err)
	}
	if !s.due {
		s.due = true
		s.timer.Reset(flushEvery)
	}
	return nil
}

func blame(patient string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("patient %q: %w", patient, err)
}

func (s *sink) report(err error) {
	if failing := err != nil; failing != s.failing {
		s.failing = failing
		s.host.Trouble(err)
	}
}

func (s *sink) flushAll() {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.closed {
		return
	}
	s.disk.retry()
	var failure error
	for id := range s.unflushed {
		if err := s.recorders[id].flush(); err != nil {
			failure = blame(id, err)
		} else {
			delete(s.unflushed, id)
		}
	}
	s.report(cmp.Or(failure, s.disk.failure()))
	if s.due = s.failing; s.due {
		s.timer.Reset(flushEvery)
	}
}

// Flush leaves it to the timer.
func (*sink) Flush() error { return nil }

func (s *sink) Close() error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.timer.Stop()
	s.closed = true
	err := s.firstLoss
	for id, r := range s.recorders {
		err = errors.Join(err, blame(id, r.close()))
	}
	return errors.Join(err, s.disk.close())
}
