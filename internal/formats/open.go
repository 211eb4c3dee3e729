// Package formats opens a recording of any supported format, which it
// recognises by content, and writes one in the format of its extension.
package formats

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ecgflow/ecgflow/internal/formats/columnar"
	"github.com/ecgflow/ecgflow/internal/formats/edf"
	"github.com/ecgflow/ecgflow/internal/formats/ishne"
	"github.com/ecgflow/ecgflow/internal/formats/record"
	"github.com/ecgflow/ecgflow/internal/formats/text"
	"github.com/ecgflow/ecgflow/internal/formats/wfdb"
)

// Options settle what a file leaves open.
type Options struct {
	// Rate is the sampling rate in hertz of a table, or 0 to take the file's.
	Rate float64
}

func isFile(path string) bool {
	stat, err := os.Stat(path)
	return err == nil && !stat.IsDir()
}

func hasHeader(name string) bool { return isFile(name+".hea") || isFile(name+".HEA") }

// WFDBRecord returns the record that a path stands for, without ".hea", if it
// is a header, a header without its extension, or a signal file beside its header.
func WFDBRecord(path string) (string, bool) {
	extension := filepath.Ext(path)
	stem := strings.TrimSuffix(path, extension)
	switch {
	case wfdb.RecordName(path) != path:
		return stem, true
	case !isFile(path):
		return path, hasHeader(path)
	}
	return stem, (strings.EqualFold(extension, ".dat") || strings.EqualFold(extension, ".mat")) && hasHeader(stem)
}

// Stem returns a recording's path without its extension.
func Stem(path string) string {
	if name, ok := WFDBRecord(path); ok {
		return name
	}
	if strings.EqualFold(filepath.Ext(path), ".gz") {
		path = path[:len(path)-len(".gz")]
	}
	return strings.TrimSuffix(path, filepath.Ext(path))
}

// Name returns a recording's file name without its extension. It is one
// element of a path, and never "." or "..".
func Name(path string) string {
	_, name := filepath.Split(Stem(filepath.Clean(path)))
	if name = record.Text(name); strings.Trim(name, ".") == "" {
		return "recording"
	}
	return name
}

// Open starts reading a recording. A WFDB record is named with or without ".hea".
func Open(path string, options Options) (record.Reader, error) {
	if options.Rate != 0 {
		if err := record.CheckRate(options.Rate); err != nil {
			return nil, err
		}
	}
	if name, ok := WFDBRecord(path); ok {
		if wfdb.RecordName(path) != path {
			name = path
		}
		return wfdb.Open(name)
	}
	file, size, err := record.OpenFile(path)
	if errors.Is(err, os.ErrNotExist) {
		return nil, fmt.Errorf("no such file or WFDB record: %w", os.ErrNotExist)
	}
	if err != nil {
		return nil, err
	}
	r, err := newReader(file, size, options)
	if err != nil {
		_ = file.Close() // it was only read
		return nil, err
	}
	return r, nil
}

func newReader(file record.File, size int64, options Options) (record.Reader, error) {
	head := make([]byte, 256)
	n, err := file.ReadAt(head, 0)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	switch head = head[:n]; {
	case edf.Recognise(head):
		return edf.NewReader(file, size)
	case ishne.Recognise(head):
		return ishne.NewReader(file, size)
	case columnar.Recognise(head):
		return columnar.NewReader(file, size, options.Rate)
	case slices.Equal(head[:min(n, 4)], []byte("PK\x03\x04")):
		return nil, errors.New("the file is a ZIP archive or a spreadsheet: unpack it, or save it as CSV")
	}
	r, err := text.NewReader(file, size, options.Rate)
	if errors.Is(err, text.ErrNotText) {
		return nil, errors.New("the format is not recognised: it is not EDF, BDF, ISHNE, Arrow, Parquet or text, and has no WFDB header (.hea) beside it")
	}
	return r, err
}

// Load reads a whole recording into memory, one column per signal.
func Load(path string, options Options) (record.Info, [][]float32, error) {
	r, err := Open(path, options)
	if err != nil {
		return record.Info{}, nil, err
	}
	defer r.Close()
	columns, err := record.ReadAll(r)
	return r.Info(), columns, err
}
