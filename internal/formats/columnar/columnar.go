// Package columnar reads and writes Arrow IPC and Parquet. It writes the layout
// of package arrowschema, and reads any table with columns of numbers.
package columnar

import (
	"errors"
	"fmt"
	"io"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/ecgflow/ecgflow/internal/formats/arrowschema"
	"github.com/ecgflow/ecgflow/internal/formats/record"
	"github.com/ecgflow/ecgflow/internal/formats/table"
)

const (
	batchRows = 1024
	// maxMetadataBytes bounds a footer, which grows with the length of a file.
	maxMetadataBytes = 64 << 20
	// maxPageBytes bounds what is decompressed at once.
	maxPageBytes = 64 << 20
)

var errDamaged = errors.New("the file is damaged")

// recoverDamage turns a panic into an error: the libraries' decoders trust a file's offsets.
func recoverDamage(err *error) {
	if recover() != nil {
		*err = errDamaged
	}
}

// field is a column of numbers.
type field struct {
	table.Column
	scale float64 // from the stored value to Column.Unit
}

// newField takes a unit from the name where the metadata has none.
func newField(name string, metadata map[string]string) field {
	for _, key := range []string{arrowschema.UnitKey, "units"} {
		if unit, ok := metadata[key]; ok {
			f := field{Column: table.Column{Name: record.Text(name), Unit: record.Text(unit)}, scale: 1}
			if !f.IsTime() {
				f.Role = table.Signal
			}
			return f
		}
	}
	return field{Column: table.ParseHeading(name), scale: 1}
}

func (f *field) setTime(role table.Role, secondsPerTick float64) {
	f.Role, f.Unit, f.scale = role, "s", secondsPerTick
}

// rows gives row by row what fill decodes column by column.
type rows struct {
	fields   []field
	fill     func(columns [][]float64) (int, error)
	columns  [][]float64
	at, held int
}

func (r *rows) Next(row []float64) error {
	for r.at == r.held {
		n, err := r.fill(r.columns)
		if err != nil {
			return err
		}
		r.at, r.held = 0, n
	}
	for i, column := range r.columns {
		row[i] = column[r.at] * r.fields[i].scale
	}
	r.at++
	return nil
}

// newReader completes t from a file's fields and metadata.
func newReader(t table.Table, r *rows, metadata map[string]string, rate float64) (record.Reader, error) {
	if err := record.CheckSignals(len(r.fields)); err != nil {
		return nil, err
	}
	var err error
	if t.Rate, t.Start, err = arrowschema.Clock(arrow.MetadataFrom(metadata)); err != nil && rate == 0 {
		return nil, err
	}
	for _, f := range r.fields {
		t.Columns, r.columns = append(t.Columns, f.Column), append(r.columns, make([]float64, batchRows))
	}
	t.Rows = r
	return table.NewReader(t, rate)
}

// readAt reads metadata, after checking that the file can hold it.
func readAt(file io.ReaderAt, size, offset, length int64) ([]byte, error) {
	switch {
	case offset < 0 || length < 0 || length > size-offset:
		return nil, fmt.Errorf("the metadata claims more than the file holds: %w", io.ErrUnexpectedEOF)
	case length > maxMetadataBytes:
		return nil, fmt.Errorf("metadata of %d bytes is over the limit of %d", length, maxMetadataBytes)
	}
	b := make([]byte, length)
	if n, err := file.ReadAt(b, offset); n < len(b) {
		return nil, err
	}
	return b, nil
}
