package report

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"
)

const (
	retryEvery = 5 * time.Second
	// maxUnsavedBytes of reports wait in memory for the disk.
	maxUnsavedBytes = 256 << 20
)

// A saver writes reports, and keeps trying those that fail.
type saver struct {
	// trouble is told the cause when reports begin to fail, and nil when all are saved.
	trouble func(error)
	limit   int // bytes

	mutex   sync.Mutex
	unsaved []*document // oldest first
	timer   *time.Timer // set while there is trouble
	closed  bool
}

// save returns an error only if a report had to be given up.
func (s *saver) save(d *document) error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.unsaved = slices.DeleteFunc(s.unsaved, func(old *document) bool { return old.folder == d.folder })
	err := d.write()
	if err == nil {
		return nil
	}
	if s.timer == nil {
		s.timer = time.AfterFunc(retryEvery, s.retry)
		s.trouble(err)
	}
	size := d.size()
	for _, old := range s.unsaved {
		size += old.size()
	}
	switch {
	case size <= s.limit:
		s.unsaved = append(s.unsaved, d)
	case !d.draft:
		return fmt.Errorf("a report is lost, as too many are waiting for the disk: %w", err)
	}
	return nil
}

func (s *saver) retry() {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.closed {
		return
	}
	if s.writeUnsaved() != nil {
		s.timer.Reset(retryEvery)
		return
	}
	s.timer = nil
	s.trouble(nil)
}

func (s *saver) writeUnsaved() (failures error) {
	s.unsaved = slices.DeleteFunc(s.unsaved, func(d *document) bool {
		err := d.write()
		failures = errors.Join(failures, err)
		return err == nil
	})
	return failures
}

// close tries once more, and says what is lost.
func (s *saver) close() error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.closed = true
	err := s.writeUnsaved()
	if s.timer != nil {
		if s.timer.Stop(); err == nil {
			s.trouble(nil)
		}
	}
	return err
}
