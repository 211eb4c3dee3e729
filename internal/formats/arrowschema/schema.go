// Package arrowschema is the layout of signals in Arrow IPC and Parquet: one
// float32 column per signal with its unit in the field's metadata, and the rate
// and start in the schema's. A missing sample is NaN or null.
package arrowschema

import (
	"fmt"
	"strconv"
	"time"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/ecgflow/ecgflow/internal/formats/record"
)

// Metadata keys.
const (
	RateKey  = "rate"  // of the schema, in hertz
	StartKey = "start" // of the schema, in RFC 3339
	UnitKey  = "unit"  // of a field
)

// New returns the schema of signals at one rate. A zero start is left out.
func New(signals []record.Signal, rate float64, start time.Time) *arrow.Schema {
	fields := make([]arrow.Field, len(signals))
	for i, name := range record.UniqueNames(signals) {
		fields[i] = arrow.Field{Name: name, Type: arrow.PrimitiveTypes.Float32,
			Metadata: arrow.NewMetadata([]string{UnitKey}, []string{signals[i].Unit})}
	}
	values := map[string]string{RateKey: strconv.FormatFloat(rate, 'f', -1, 64)}
	if !start.IsZero() {
		values[StartKey] = start.Format(time.RFC3339Nano)
	}
	metadata := arrow.MetadataFrom(values)
	return arrow.NewSchema(fields, &metadata)
}

// Clock returns the rate and start that metadata states. Each is zero if absent.
func Clock(metadata arrow.Metadata) (rate float64, start time.Time, err error) {
	for _, key := range []string{RateKey, "fs", "sample_rate", "sampling_rate", "sampling_frequency"} {
		if text, ok := metadata.GetValue(key); ok {
			if rate, err = strconv.ParseFloat(text, 64); err != nil {
				return 0, start, fmt.Errorf("the metadata %q is not a number of hertz", key)
			}
			if err := record.CheckRate(rate); err != nil {
				return 0, start, err
			}
			break
		}
	}
	if text, ok := metadata.GetValue(StartKey); ok {
		start, _ = time.Parse(time.RFC3339Nano, text) // other writers may mean something else by it
	}
	return rate, start, nil
}

// Batch wraps the first rows of each column without copying them. The caller
// releases it.
func Batch(schema *arrow.Schema, columns [][]float32, rows int) arrow.Record {
	arrays := make([]arrow.Array, len(columns))
	for i, column := range columns {
		values := memory.NewBufferBytes(arrow.Float32Traits.CastToBytes(column[:rows]))
		data := array.NewData(arrow.PrimitiveTypes.Float32, rows, []*memory.Buffer{nil, values}, nil, 0, 0)
		arrays[i] = array.NewFloat32Data(data)
		data.Release()
		defer arrays[i].Release()
	}
	return array.NewRecord(schema, arrays, int64(rows))
}
