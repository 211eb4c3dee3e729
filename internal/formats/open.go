// Package formats opens a recording of any supported format, which it
// recognises by content.
package formats

import (
	"github.com/ecgflow/ecgflow/internal/formats/record"
	"github.com/ecgflow/ecgflow/internal/formats/wfdb"
)

// Options settle what a file leaves open.
type Options struct {
	// Rate is the sampling rate in hertz of a table, or 0 to take the file's.
	Rate float64
}

// Open starts reading a recording. A WFDB record is named with or without ".hea".
func Open(path string, _ Options) (record.Reader, error) {
	return wfdb.Open(path)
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
