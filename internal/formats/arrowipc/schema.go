package arrowipc

import (
	"errors"
	"fmt"
	"math"

	"github.com/ecgflow/ecgflow/internal/formats/record"
)

// Field slots of the tables in Arrow's Schema.fbs.
const (
	schemaEndianness, schemaFields, schemaMetadata = 0, 1, 2
	fieldName, fieldTypeTag, fieldType             = 0, 2, 3
	fieldDictionary, fieldChildren, fieldMetadata  = 4, 5, 6
	intBits, intSigned                             = 0, 1
	timeUnit, timeBits                             = 0, 1
	floatPrecision, unionMode                      = 0, 0
	pairKey, pairValue                             = 0, 1
)

// Members of the union Type.
const (
	typeNull, typeInt, typeFloat, typeBinary, typeUtf8          = 1, 2, 3, 4, 5
	typeTime, typeTimestamp, typeStruct, typeUnion              = 9, 10, 13, 14
	typeFixedList, typeDuration, typeLargeBinary, typeLargeUtf8 = 16, 18, 19, 20
	typeRunEnd, typeBinaryView, typeUtf8View                    = 22, 23, 24
	typeListView, typeLargeListView                             = 25, 26
)

// Type is what a field holds.
type Type int

// The types that are told apart. Times are signed integers.
const (
	Other Type = iota // text, nested or dictionary-encoded
	Signed
	Unsigned
	Float
	Timestamp // since 1970
	Elapsed   // a duration or a time of day
)

// Field is a top-level column.
type Field struct {
	Name        []byte // shares the message's memory
	Type        Type
	Bytes       int     // of a value: 1, 2, 4 or 8
	TickSeconds float64 // the unit of a time
	Metadata    Metadata

	place
}

// place counts what comes before a field in a record batch.
type place struct {
	node, buffer int64
	views        int64 // fields whose number of buffers varies from batch to batch
}

// Schema describes the columns of a stream.
type Schema struct {
	Fields   []Field
	Metadata Metadata
}

// Err returns ErrDamaged if a Metadata of the schema or its fields met damage.
// Metadata is parsed on demand, so call Err after reading it.
func (s Schema) Err() error { return s.Metadata.owner.err() }

func parseSchema(schema table) (Schema, error) {
	if schema.number(schemaEndianness, 2) != 0 && !schema.broken {
		return Schema{}, errors.New("big-endian Arrow is not supported")
	}
	first, count := schema.vector(schemaFields, 4)
	s := Schema{Fields: make([]Field, 0, min(count, record.MaxSignals)), Metadata: Metadata{schema, schemaMetadata}}
	var next place
	for i := range count {
		field := schema.follow(first + 4*i)
		f := Field{Name: field.text(fieldName), Metadata: Metadata{field, fieldMetadata}, place: next}
		f.readType(field)
		s.Fields = append(s.Fields, f)
		if err := next.skip(field); err != nil {
			return Schema{}, err
		}
	}
	return s, schema.err()
}

func (f *Field) readType(field table) {
	const seconds, milliseconds = 0, 1 // of the enumeration TimeUnit, which goes on in steps of 1000
	tick := func(unit int64) float64 {
		return math.Pow10(-3 * int(field.child(fieldType).numberOr(timeUnit, 2, unit)))
	}
	switch field.number(fieldTypeTag, 1) {
	case typeInt:
		integer := field.child(fieldType)
		if f.Type, f.Bytes = Unsigned, int(integer.number(intBits, 4)/8); integer.number(intSigned, 1) != 0 {
			f.Type = Signed
		}
	case typeFloat:
		f.Type, f.Bytes = Float, 2<<field.child(fieldType).number(floatPrecision, 2)
	case typeTimestamp:
		f.Type, f.Bytes, f.TickSeconds = Timestamp, 8, tick(seconds)
	case typeDuration:
		f.Type, f.Bytes, f.TickSeconds = Elapsed, 8, tick(milliseconds)
	case typeTime:
		f.Type, f.Bytes, f.TickSeconds = Elapsed, int(field.child(fieldType).numberOr(timeBits, 4, 32)/8), tick(milliseconds)
	}
	if field.field(fieldDictionary) != 0 || f.Bytes != 1 && f.Bytes != 2 && f.Bytes != 4 && f.Bytes != 8 {
		f.Type = Other
	}
}

// skip moves past the nodes and buffers of a field and its children.
func (p *place) skip(field table) error {
	if p.node++; p.node > record.MaxSignals {
		return fmt.Errorf("the schema has more fields than the limit of %d", record.MaxSignals)
	}
	if field.field(fieldDictionary) != 0 {
		p.buffer += 2
		return nil
	}
	switch field.number(fieldTypeTag, 1) {
	case typeNull, typeRunEnd:
	case typeStruct, typeFixedList:
		p.buffer++
	case typeUnion:
		p.buffer += 1 + field.child(fieldType).number(unionMode, 2)
	case typeBinary, typeUtf8, typeLargeBinary, typeLargeUtf8, typeListView, typeLargeListView:
		p.buffer += 3
	case typeBinaryView, typeUtf8View:
		p.buffer, p.views = p.buffer+2, p.views+1
	default:
		p.buffer += 2
	}
	first, count := field.vector(fieldChildren, 4)
	for i := range count {
		if err := p.skip(field.follow(first + 4*i)); err != nil {
			return err
		}
	}
	return nil
}

// Metadata is the keys and values of a schema or a field.
type Metadata struct {
	owner table
	slot  int64
}

// Lookup returns the value of a key, or "".
func (m Metadata) Lookup(key string) string {
	first, count := m.owner.vector(m.slot, 4)
	for i := range count {
		if pair := m.owner.follow(first + 4*i); string(pair.text(pairKey)) == key {
			return string(pair.text(pairValue))
		}
	}
	return ""
}

// Map returns the first few keys with short values, which include all that are of use.
func (m Metadata) Map() map[string]string {
	const maxPairs, maxBytes = 64, 256
	values := map[string]string{}
	first, count := m.owner.vector(m.slot, 4)
	for i := range min(count, maxPairs) {
		pair := m.owner.follow(first + 4*i)
		if key, value := pair.text(pairKey), pair.text(pairValue); len(key)+len(value) <= maxBytes {
			values[string(key)] = string(value)
		}
	}
	return values
}
