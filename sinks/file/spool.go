package file

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/ecgflow/ecgflow/internal/formats/record"
)

// maxBacklogBytes of one sink wait in memory for a full disk. That is a day of
// one lead at 250 Hz as WFDB, or a minute and a half of a thousand.
const maxBacklogBytes = 64 << 20

// A disk keeps the files of one sink that are behind.
type disk struct {
	limit   int
	backlog int // bytes
	behind  []*spool
}

// A spool is a file on which a write does not fail. What the disk refuses waits in
// memory, so no format is left with half a row, or with later samples out of place.
type spool struct {
	disk    *disk
	file    *os.File
	size    int64 // with the backlog
	backlog []byte
	cause   error // of the backlog
	closing bool
}

func (d *disk) create(path string) (*spool, error) {
	file, err := os.Create(path)
	if err != nil {
		return nil, err
	}
	return &spool{disk: d, file: file}, nil
}

// retry writes what it can of the backlogs.
func (d *disk) retry() {
	d.behind = slices.DeleteFunc(d.behind, func(s *spool) bool {
		var n int
		n, s.cause = s.file.Write(s.backlog)
		if s.backlog, d.backlog = s.backlog[n:], d.backlog-n; s.cause != nil {
			return false
		}
		if s.backlog = nil; s.closing {
			_ = s.file.Close() // every byte is written
		}
		return true
	})
}

// failure says why a file is behind, if one is.
func (d *disk) failure() error {
	if len(d.behind) == 0 {
		return nil
	}
	return d.behind[0].cause
}

// close tries once more, and then gives up.
func (d *disk) close() (err error) {
	d.retry()
	for _, s := range d.behind {
		err = errors.Join(err, fmt.Errorf("the last %d bytes are lost: %w", len(s.backlog), s.cause), s.file.Close())
	}
	d.behind = nil
	return err
}

// refusal says why no more should be written for now, or is nil. A closed file
// that is behind refuses too, so that a full disk does not collect empty ones.
func (s *spool) refusal() error {
	if s == nil || s.disk.backlog < s.disk.limit && !s.closing {
		return nil
	}
	return s.cause
}

var _ record.OutputFile = (*spool)(nil)

func (s *spool) Write(data []byte) (int, error) {
	written := 0
	if s.cause == nil {
		if written, s.cause = s.file.Write(data); s.cause != nil {
			s.disk.behind = append(s.disk.behind, s)
		}
	}
	s.backlog = append(s.backlog, data[written:]...)
	s.disk.backlog += len(data) - written
	s.size += int64(len(data))
	return len(data), nil
}

// Seek only tells the position, which Arrow's file format asks for.
func (s *spool) Seek(offset int64, whence int) (int64, error) {
	if offset != 0 || whence != io.SeekCurrent {
		return 0, errors.ErrUnsupported
	}
	return s.size, nil
}

func (s *spool) Sync() error { return s.file.Sync() }

// Close leaves a file that is behind to the disk, which completes it later.
func (s *spool) Close() error {
	if s.closing = true; s.cause != nil {
		return nil
	}
	return s.file.Close()
}
