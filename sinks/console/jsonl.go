package console

import (
	"errors"
	"io"
	"os"
	"path/filepath"

	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

type jsonSettings struct {
	Path string `yaml:"path" default:"-" help:"The file to append to, or - for standard output."`
}

// maxPending is the most text, in bytes, that waits for one write.
const maxPending = 1 << 16

// jsonLines writes whole lines only, so that a crash or a second writer leaves valid ones.
type jsonLines struct {
	out     io.Writer
	file    *os.File
	pending []byte
}

func openJSONLines(s *jsonSettings, host *pipeline.Host) (pipeline.Sink, error) {
	if s.Path == "-" {
		return &jsonLines{out: host.Stdout()}, nil
	}
	if err := os.MkdirAll(filepath.Dir(s.Path), 0o777); err != nil {
		return nil, err
	}
	file, err := os.OpenFile(s.Path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		return nil, err
	}
	return &jsonLines{out: file, file: file}, nil
}

func (j *jsonLines) Write(r *pipeline.Record) error {
	if episode, ok := r.Event.(ecg.Episode); r.Event == nil || ok && episode.Open {
		return nil
	}
	j.pending = append(ecg.AppendJSON(j.pending, r.Patient, r.Event), '\n')
	if len(j.pending) >= maxPending {
		return j.Flush()
	}
	return nil
}

// Flush keeps what a full disk refused, up to a limit, for when there is room again.
func (j *jsonLines) Flush() error {
	if len(j.pending) == 0 {
		return nil
	}
	written, err := j.out.Write(j.pending)
	j.pending = j.pending[:copy(j.pending, j.pending[written:])]
	if len(j.pending) > 64*maxPending {
		j.pending = append(j.pending[:0], '\n')
	}
	return err
}

func (j *jsonLines) Close() error {
	err := j.Flush()
	if j.file != nil {
		err = errors.Join(err, j.file.Close())
	}
	return err
}
