package record

import (
	"fmt"
	"io"
	"os"
)

// OpenFile opens a regular file and returns its size. Anything else could
// block for ever, and cannot be read twice as recognition needs.
func OpenFile(path string) (*os.File, int64, error) {
	stat, err := os.Stat(path)
	if err != nil {
		return nil, 0, err
	}
	if stat.IsDir() {
		return nil, 0, fmt.Errorf("%s is a folder, not a file", path)
	}
	if !stat.Mode().IsRegular() {
		return nil, 0, fmt.Errorf("%s is not a regular file", path)
	}
	f, err := os.Open(path)
	return f, stat.Size(), err
}

// OutputFile is what a recording is written to.
type OutputFile interface {
	io.WriteSeeker
	io.Closer
	Sync() error
}

// A Creator makes an empty OutputFile.
type Creator func(path string) (OutputFile, error)

// CreateFile is the Creator of ordinary files.
func CreateFile(path string) (OutputFile, error) { return os.Create(path) }

// ReplaceFile writes a small file so that a crash leaves the old content or the new.
func ReplaceFile(path, content string) error {
	temporary := path + ".part"
	err := os.WriteFile(temporary, []byte(content), 0o666)
	if err == nil {
		err = os.Rename(temporary, path)
	}
	if err != nil {
		_ = os.Remove(temporary) // it may not exist
	}
	return err
}
