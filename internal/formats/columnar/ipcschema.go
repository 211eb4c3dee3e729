package columnar

import (
	"errors"
	"fmt"
	"math"

	flatbuffers "github.com/google/flatbuffers/go"

	"github.com/ecgflow/ecgflow/internal/formats/record"
	"github.com/ecgflow/ecgflow/internal/formats/table"
)

// flat is a FlatBuffers table, whose fields are named by their place in
// Arrow's Schema.fbs, Message.fbs and File.fbs. Bad offsets make it panic.
type flat struct{ flatbuffers.Table }

func flatRoot(b []byte) *flat {
	return &flat{flatbuffers.Table{Bytes: b, Pos: flatbuffers.GetUOffsetT(b)}}
}

func slot(place int) flatbuffers.VOffsetT { return flatbuffers.VOffsetT(4 + 2*place) }

func (f *flat) offset(place int) flatbuffers.UOffsetT {
	return flatbuffers.UOffsetT(f.Offset(slot(place)))
}

func (f *flat) at(pointer flatbuffers.UOffsetT) *flat {
	return &flat{flatbuffers.Table{Bytes: f.Bytes, Pos: f.Indirect(pointer)}}
}

// child returns a table, or nil if it is absent.
func (f *flat) child(place int) *flat {
	if o := f.offset(place); o != 0 {
		return f.at(f.Pos + o)
	}
	return nil
}

// children iterates over a vector of tables.
func (f *flat) children(place int) func(yield func(*flat) bool) {
	return func(yield func(*flat) bool) {
		o := f.offset(place)
		for i := 0; o != 0 && i < f.VectorLen(o) && yield(f.at(f.Vector(o)+flatbuffers.UOffsetT(4*i))); {
			i++
		}
	}
}

// vector returns the bytes of a string, or of a vector of structs of some size.
func (f *flat) vector(place, size int) []byte {
	if o := f.offset(place); o != 0 {
		return f.Bytes[f.Vector(o):][:f.VectorLen(o)*size]
	}
	return nil
}

// metadata returns the first few keys with short values, which include all that are of use.
func (f *flat) metadata(place int) map[string]string {
	const maxPairs, maxBytes = 64, 256
	values, seen := map[string]string{}, 0
	for pair := range f.children(place) {
		if key, value := pair.vector(0, 1), pair.vector(1, 1); len(key)+len(value) <= maxBytes {
			values[string(key)] = string(value)
		}
		if seen++; seen == maxPairs {
			break
		}
	}
	return values
}

// Members of the union Type.
const (
	typeNull, typeInt, typeFloat, typeBinary, typeUtf8          = 1, 2, 3, 4, 5
	typeTime, typeTimestamp, typeStruct, typeUnion              = 9, 10, 13, 14
	typeFixedList, typeDuration, typeLargeBinary, typeLargeUtf8 = 16, 18, 19, 20
	typeRunEnd, typeBinaryView, typeUtf8View                    = 22, 23, 24
	typeListView, typeLargeListView                             = 25, 26
)

// ipcField is a column of numbers, and its place in a record batch.
type ipcField struct {
	field
	stored       string // the name in the file
	node, buffer int
	views        int // columns before it whose number of buffers varies
	bytes        int // of a value
	float        bool
	signed       bool
}

type ipcSchema struct {
	fields                []ipcField
	metadata              map[string]string
	nodes, buffers, views int
}

func parseSchema(schema *flat) (*ipcSchema, error) {
	if schema.GetInt16Slot(slot(0), 0) != 0 {
		return nil, errors.New("big-endian Arrow is not supported")
	}
	s := &ipcSchema{metadata: schema.metadata(2)}
	for f := range schema.children(1) {
		if column, ok := s.numbers(f); ok {
			s.fields = append(s.fields, column)
		}
		if err := s.pass(f); err != nil {
			return nil, err
		}
	}
	return s, nil
}

// numbers describes a field if it holds plain numbers or times.
func (s *ipcSchema) numbers(f *flat) (ipcField, bool) {
	const maxNameBytes = 256
	name, kind := f.vector(0, 1), f.child(3)
	name = name[:min(len(name), maxNameBytes)]
	c := ipcField{field: newField(string(name), f.metadata(6)),
		stored: string(name), node: s.nodes, buffer: s.buffers, views: s.views, bytes: 8, signed: true}
	tick := func(fallback int16) float64 { return math.Pow10(-3 * int(kind.GetInt16Slot(slot(0), fallback))) }
	switch f.GetByteSlot(slot(2), 0) {
	case typeInt:
		c.bytes, c.signed = int(kind.GetInt32Slot(slot(0), 0)/8), kind.GetBoolSlot(slot(1), false)
	case typeFloat:
		c.bytes, c.float = 2<<uint16(kind.GetInt16Slot(slot(0), 0)), true
	case typeTimestamp:
		c.setTime(table.Date, tick(0))
	case typeDuration:
		c.setTime(table.Elapsed, tick(1))
	case typeTime:
		c.setTime(table.Elapsed, tick(1))
		c.bytes = int(kind.GetInt32Slot(slot(1), 32) / 8)
	default:
		return c, false
	}
	return c, f.child(4) == nil && (c.bytes == 1 || c.bytes == 2 || c.bytes == 4 || c.bytes == 8)
}

// pass counts the nodes and buffers that a field takes in a record batch.
func (s *ipcSchema) pass(f *flat) error {
	if s.nodes++; s.nodes > record.MaxSignals {
		return fmt.Errorf("the schema has more fields than the limit of %d", record.MaxSignals)
	}
	if isDictionary := f.child(4) != nil; isDictionary {
		s.buffers += 2
		return nil
	}
	switch f.GetByteSlot(slot(2), 0) {
	case typeNull, typeRunEnd:
	case typeStruct, typeFixedList:
		s.buffers++
	case typeUnion:
		s.buffers += 1 + int(f.child(3).GetInt16Slot(slot(0), 0))
	case typeBinary, typeUtf8, typeLargeBinary, typeLargeUtf8, typeListView, typeLargeListView:
		s.buffers += 3
	case typeBinaryView, typeUtf8View:
		s.buffers, s.views = s.buffers+2, s.views+1
	default:
		s.buffers += 2
	}
	for child := range f.children(5) {
		if err := s.pass(child); err != nil {
			return err
		}
	}
	return nil
}
