package formats

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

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

// newReader opens a file in the first of inputFormats that recognises it.
func newReader(file record.File, size int64, options Options) (record.Reader, error) {
	head := make([]byte, headBytes)
	n, err := file.ReadAt(head, 0)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	format := inputFormats[slices.IndexFunc(inputFormats, func(f inputFormat) bool { return f.recognise(head[:n]) })]
	if format.open == nil {
		return nil, fmt.Errorf("the file is %s: %s", format.name, format.advice)
	}
	r, err := format.open(file, size, options)
	if errors.Is(err, text.ErrNotText) {
		var names []string
		for _, f := range inputFormats {
			if f.open != nil {
				names = append(names, f.name)
			}
		}
		return nil, fmt.Errorf("the format is not recognised: it is not %s, and has no WFDB header (.hea) beside it", alternatives(names))
	}
	return r, err
}

// alternatives joins two or more words as "a, b or c".
func alternatives(words []string) string {
	last := len(words) - 1
	return strings.Join(words[:last], ", ") + " or " + words[last]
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
