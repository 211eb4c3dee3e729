package formats

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ecgflow/ecgflow/internal/formats/record"
	"github.com/ecgflow/ecgflow/internal/formats/wfdb"
)

// Output is a format that can be written. Its value is its usual extension.
type Output string

// The formats that can be written.
const (
	WFDB        Output = ".hea"
	EDF         Output = ".edf"
	CSV         Output = ".csv"
	Parquet     Output = ".parquet"
	ArrowFile   Output = ".arrow"
	ArrowStream Output = ".arrows"
)

// OutputOf returns the format that a path's extension asks for.
func OutputOf(path string) (Output, error) {
	extension := strings.ToLower(filepath.Ext(path))
	var known []string
	for _, f := range outputFormats {
		if extension == string(f.output) || slices.Contains(f.aliases, extension) {
			return f.output, nil
		}
		known = append(known, string(f.output))
	}
	return "", fmt.Errorf("cannot write %s files: use %s (%s is WFDB)", extension, alternatives(known), WFDB)
}

func (o Output) format() outputFormat {
	return outputFormats[slices.IndexFunc(outputFormats, func(f outputFormat) bool { return f.output == o })]
}

// Files returns the files that writing to a path makes, in the order in which they are complete.
func (o Output) Files(path string) []string {
	if o != WFDB {
		return []string{path}
	}
	stem := strings.TrimSuffix(path, filepath.Ext(path))
	return []string{stem + ".dat", stem + ".hea"}
}

// Create starts writing a recording. WFDB and EDF store integers, and need each
// signal's Gain and Bits. The others have one rate, so a slower signal repeats its samples.
func (o Output) Create(path string, info record.Info) (record.Writer, error) {
	return o.CreateWith(record.CreateFile, path, info)
}

// CreateWith is Create with the caller's kind of file. EDF needs an ordinary one.
func (o Output) CreateWith(create record.Creator, path string, info record.Info) (record.Writer, error) {
	if o == WFDB {
		return wfdb.CreateWith(create, o.Files(path)[1], info)
	}
	file, err := create(path)
	if err != nil {
		return nil, err
	}
	format, stored := o.format(), info
	if !format.mixedRates {
		stored = atOneRate(info)
	}
	w, err := format.create(file, stored)
	if err != nil {
		return nil, errors.Join(err, file.Close(), os.Remove(path))
	}
	if !format.mixedRates && info.MaxPerFrame() > 1 {
		w = &repeater{Writer: w, info: info, rows: make([][]float32, len(info.Signals))}
	}
	return w, nil
}

func atOneRate(info record.Info) record.Info {
	info.FrameRate *= float64(info.MaxPerFrame())
	info.Signals = slices.Clone(info.Signals)
	for i := range info.Signals {
		info.Signals[i].Rate, info.Signals[i].PerFrame = info.FrameRate, 1
	}
	return info
}

// repeater brings all signals to the rate of the fastest, as rdsamp -H does.
type repeater struct {
	record.Writer
	info record.Info
	rows [][]float32
}

func (r *repeater) Write(columns [][]float32, frames int) error {
	const maxRows = 4096
	most := r.info.MaxPerFrame()
	for from := 0; from < frames*most; from += maxRows {
		to := min(from+maxRows, frames*most)
		for i, s := range r.info.Signals {
			r.rows[i] = r.rows[i][:0]
			for row := from; row < to; row++ {
				r.rows[i] = append(r.rows[i], columns[i][row*s.PerFrame/most])
			}
		}
		if err := r.Writer.Write(r.rows, to-from); err != nil {
			return err
		}
	}
	return nil
}
