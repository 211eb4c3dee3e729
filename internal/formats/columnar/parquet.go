package columnar

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"

	"github.com/apache/arrow/go/v15/parquet"
	pqfile "github.com/apache/arrow/go/v15/parquet/file"
	"github.com/apache/arrow/go/v15/parquet/schema"

	"github.com/ecgflow/ecgflow/internal/formats/arrowipc"
	"github.com/ecgflow/ecgflow/internal/formats/record"
	"github.com/ecgflow/ecgflow/internal/formats/table"
)

const (
	parquetMagic = "PAR1"
	// arrowSchemaKey is where Parquet keeps the Arrow schema, with the units.
	arrowSchemaKey = "ARROW:schema"
)

// parquetReader reads a page of each column at a time.
type parquetReader struct {
	file    *pqfile.Reader
	raw     io.ReaderAt
	size    int64
	places  []int // of the columns of numbers
	group   int   // the next row group
	left    int64 // rows of the current one
	decoded []func(dst []float64) error
}

// RecogniseParquet reports whether a file that starts with head is Parquet.
func RecogniseParquet(head []byte) bool { return bytes.HasPrefix(head, []byte(parquetMagic)) }

// NewParquetReader reads a file of so many bytes, and closes it when it is
// closed. A rate other than 0 overrides the file's.
func NewParquetReader(file record.File, size int64, rate float64) (_ record.Reader, err error) {
	defer recoverDamage(&err)
	if err := checkFooter(file, size); err != nil {
		return nil, err
	}
	properties := parquet.NewReaderProperties(boundedAllocator{})
	properties.BufferedStreamEnabled = true
	opened, err := pqfile.NewParquetReader(io.NewSectionReader(file, 0, size), pqfile.WithReadProps(properties))
	if err != nil {
		return nil, err
	}
	r := &parquetReader{file: opened, raw: file, size: size}
	metadata := map[string]string{}
	for _, pair := range opened.MetaData().KeyValueMetadata() {
		metadata[pair.GetKey()] = pair.GetValue()
	}
	described, err := storedFields(metadata)
	if errors.Is(err, arrowipc.ErrDamaged) {
		return nil, err // other errors only leave the units unknown
	}
	source := &rows{fill: r.fill}
	columns := opened.MetaData().Schema
	for i := range columns.NumColumns() {
		if f, ok := parquetField(columns.Column(i), described); ok {
			source.fields, r.places = append(source.fields, f), append(r.places, i)
		}
	}
	return newReader(table.Table{Format: "Parquet", Log: &record.Log{}, File: file}, source, metadata, rate)
}

// storedFields returns by name the fields of the Arrow schema, if there is one,
// and adds that schema's metadata to the file's.
func storedFields(metadata map[string]string) (map[string]field, error) {
	encoded, err := base64.StdEncoding.DecodeString(metadata[arrowSchemaKey])
	if err != nil || len(encoded) <= arrowipc.PrefixBytes || !bytes.HasPrefix(encoded, []byte(arrowipc.Continuation)) {
		return nil, err
	}
	message, err := arrowipc.ParseMessage(encoded[arrowipc.PrefixBytes:])
	if err != nil {
		return nil, err
	}
	stored, err := message.Schema()
	if err != nil {
		return nil, err
	}
	fields := map[string]field{}
	for _, f := range stored.Fields {
		if f.Type != arrowipc.Other {
			fields[storedName(&f)] = arrowField(&f)
		}
	}
	maps.Copy(metadata, stored.Metadata.Map())
	return fields, stored.Err()
}

func parquetField(c *schema.Column, described map[string]field) (field, bool) {
	f, ok := described[c.Name()]
	if !ok {
		f = newField(c.Name(), nil)
	}
	tick := map[schema.TimeUnitType]float64{schema.TimeUnitMillis: 1e-3, schema.TimeUnitMicros: 1e-6, schema.TimeUnitNanos: 1e-9}
	switch logical := c.LogicalType().(type) {
	case *schema.TimestampLogicalType:
		f.setTime(table.Date, tick[logical.TimeUnit()])
	case *schema.TimeLogicalType:
		f.setTime(table.Elapsed, tick[logical.TimeUnit()])
	case *schema.DecimalLogicalType:
		f.scale = math.Pow10(-int(logical.Scale()))
	case schema.DateLogicalType, schema.NullLogicalType:
		return f, false
	}
	switch c.PhysicalType() {
	case parquet.Types.Int96:
		f.setTime(table.Date, 1)
	case parquet.Types.Int32, parquet.Types.Int64, parquet.Types.Float, parquet.Types.Double:
	default:
		return f, false
	}
	return f, c.MaxRepetitionLevel() == 0
}

func (r *parquetReader) nextGroup() error {
	if r.group == r.file.NumRowGroups() {
		return io.EOF
	}
	group := r.file.RowGroup(r.group)
	r.group, r.left, r.decoded = r.group+1, group.NumRows(), r.decoded[:0]
	for _, place := range r.places {
		chunk, err := group.MetaData().ColumnChunk(place)
		if err != nil {
			return err
		}
		if err := checkPages(r.raw, r.size, chunk); err != nil {
			return err
		}
		column, err := group.Column(place)
		if err != nil {
			return fmt.Errorf("column %d: %w", place+1, err)
		}
		r.decoded = append(r.decoded, columnDecoder(column))
	}
	return nil
}

func (r *parquetReader) fill(columns [][]float64) (n int, err error) {
	defer recoverDamage(&err)
	if r.left <= 0 {
		return 0, r.nextGroup()
	}
	n = int(min(r.left, batchRows))
	r.left -= int64(n)
	for i, decode := range r.decoded {
		if err := decode(columns[i][:n]); err != nil {
			return 0, err
		}
	}
	return n, nil
}

func columnDecoder(column pqfile.ColumnChunkReader) func([]float64) error {
	present := column.Descriptor().MaxDefinitionLevel()
	switch c := column.(type) {
	case *pqfile.Float32ColumnChunkReader:
		return decoder(c.ReadBatch, present, widen)
	case *pqfile.Float64ColumnChunkReader:
		return decoder(c.ReadBatch, present, widen)
	case *pqfile.Int32ColumnChunkReader:
		if logical, ok := c.Descriptor().LogicalType().(*schema.IntLogicalType); ok && !logical.IsSigned() {
			return decoder(c.ReadBatch, present, func(v int32) float64 { return float64(uint32(v)) })
		}
		return decoder(c.ReadBatch, present, widen)
	case *pqfile.Int96ColumnChunkReader:
		return decoder(c.ReadBatch, present, func(v parquet.Int96) float64 { return float64(v.ToTime().UnixMicro()) / 1e6 })
	}
	return decoder(column.(*pqfile.Int64ColumnChunkReader).ReadBatch, present, widen)
}

func widen[T int32 | int64 | float32 | float64](v T) float64 { return float64(v) }

// decoder spreads a column's values over its rows. A row whose level is below
// present is null.
func decoder[T any](read func(int64, []T, []int16, []int16) (int64, int, error), present int16, number func(T) float64) func([]float64) error {
	values, levels := make([]T, batchRows), make([]int16, batchRows)
	return func(dst []float64) error {
		for len(dst) > 0 {
			rows, _, err := read(int64(len(dst)), values, levels, nil)
			if err != nil || rows == 0 {
				return errors.New("a column is damaged, or holds fewer rows than the footer claims")
			}
			next := 0
			for i := range dst[:rows] {
				if dst[i] = math.NaN(); levels[i] == present {
					dst[i] = number(values[next])
					next++
				}
			}
			dst = dst[rows:]
		}
		return nil
	}
}
