// Package arrowipc parses the metadata of Arrow IPC, for files and for Kafka
// messages. It does no I/O: it says where a column's bytes are, and the caller
// fetches them.
//
// Arrow's own reader allocates whatever size a message claims, so a few damaged
// bytes would end the process. It also loads a record batch whole, and pyarrow
// puts a whole table in one.
//
// A stream is a schema message and then record batches, each laid out as
//
//	prefix (PrefixBytes) | metadata (MetadataLength) | body (Message.BodyBytes)
package arrowipc

import (
	"encoding/binary"
	"errors"
)

// The framing of files and messages.
const (
	FileMagic    = "ARROW1"           // starts and ends a file, but not a stream
	Continuation = "\xff\xff\xff\xff" // starts each message
	PrefixBytes  = 8
)

// ErrDamaged means that an offset or a size points outside the data.
var ErrDamaged = errors.New("the Arrow data is cut short or damaged")

// Field slots of the tables in Arrow's Message.fbs and File.fbs.
const (
	messageHeaderType, messageHeader, messageBodyLength     = 1, 2, 3
	batchLength, batchNodes, batchBuffers, batchCompression = 0, 1, 2, 3
	batchVariadicCounts                                     = 4
	compressionCodec                                        = 0
	footerSchema, footerBatches                             = 1, 3
)

// MetadataLength reads a message's prefix. A length of 0 ends the stream.
func MetadataLength(prefix []byte) (int64, error) {
	if len(prefix) < PrefixBytes || string(prefix[:len(Continuation)]) != Continuation {
		return 0, ErrDamaged
	}
	return int64(binary.LittleEndian.Uint32(prefix[len(Continuation):])), nil
}

// Kind says what a message holds.
type Kind int

// The kinds of message that are read, numbered as in the union MessageHeader.
const (
	SchemaMessage Kind = 1
	BatchMessage  Kind = 3
)

// Message is the metadata of one message.
type Message struct {
	Kind Kind
	// BodyBytes is not negative, but may be more than there is.
	BodyBytes int64

	root table
}

// ParseMessage reads what follows a prefix. The result shares its memory.
func ParseMessage(metadata []byte) (Message, error) {
	root := (&flatbuffer{data: metadata}).follow(0)
	m := Message{Kind: Kind(root.number(messageHeaderType, 1)), BodyBytes: root.number(messageBodyLength, 8), root: root}
	if m.BodyBytes < 0 {
		return Message{}, ErrDamaged
	}
	return m, root.err()
}

// Schema reads a SchemaMessage.
func (m Message) Schema() (Schema, error) { return parseSchema(m.root.child(messageHeader)) }

// ParseFooter reads a file's footer. firstBatch is the offset of the first record batch, or 0 if there is none.
func ParseFooter(footer []byte) (schema Schema, firstBatch int64, err error) {
	const blockBytes = 24
	root := (&flatbuffer{data: footer}).follow(0)
	if first, count := root.vector(footerBatches, blockBytes); count > 0 {
		firstBatch = root.uint(first, 8)
	}
	schema, err = parseSchema(root.child(footerSchema))
	return schema, firstBatch, err
}

// Compression is how the buffers of a record batch are compressed.
type Compression int

// The kinds of compression.
const (
	Uncompressed Compression = iota
	LZ4
	Zstd
)

// Batch is the metadata of a record batch.
type Batch struct {
	Rows        int64 // not negative
	Compression Compression

	// These are vectors of 64-bit numbers.
	nodes    []byte // rows and nulls of each field
	buffers  []byte // offset and length of each buffer
	variadic []byte // number of data buffers of each field of a view type
}

// Batch reads a BatchMessage.
func (m Message) Batch() (Batch, error) {
	header := m.root.child(messageHeader)
	b := Batch{
		Rows: header.number(batchLength, 8), nodes: header.elements(batchNodes, 16),
		buffers: header.elements(batchBuffers, 16), variadic: header.elements(batchVariadicCounts, 8),
	}
	if header.field(batchCompression) != 0 {
		if b.Compression = LZ4; header.child(batchCompression).number(compressionCodec, 1) != 0 {
			b.Compression = Zstd
		}
	}
	if b.Rows < 0 {
		return Batch{}, ErrDamaged
	}
	return b, header.err()
}

// Fields returns the number of fields in the batch, nested ones included.
func (b *Batch) Fields() int { return len(b.nodes) / 16 }

// Span is a part of a message's body. Neither number is negative, but the body may be shorter.
type Span struct{ Offset, Length int64 }

// Column says where a record batch keeps one field.
type Column struct {
	// Validity has a bit for each row, and counts only if HasNulls is set.
	Validity, Values Span
	HasNulls         bool
}

// Column finds a field that holds numbers or times.
func (b *Batch) Column(f *Field) (Column, error) {
	var damaged bool
	number := func(vector []byte, i int64) int64 {
		if i < 0 || i >= int64(len(vector)/8) {
			damaged = true
			return 0
		}
		return int64(binary.LittleEndian.Uint64(vector[8*i:]))
	}
	at := f.buffer
	for view := range f.views {
		at += number(b.variadic, view)
	}
	c := Column{
		Values:   Span{number(b.buffers, 2*at+2), number(b.buffers, 2*at+3)},
		HasNulls: number(b.nodes, 2*f.node+1) != 0,
	}
	if c.HasNulls {
		c.Validity = Span{number(b.buffers, 2*at), number(b.buffers, 2*at+1)}
	}
	if number(b.nodes, 2*f.node) != b.Rows || damaged || min(c.Values.Offset, c.Values.Length, c.Validity.Offset, c.Validity.Length) < 0 {
		return Column{}, ErrDamaged
	}
	return c, nil
}

// IsNull reads a row's bit from the bytes of Column.Validity.
func IsNull(validity []byte, row int) bool { return validity[row/8]>>(row%8)&1 == 0 }
