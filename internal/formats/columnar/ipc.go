package columnar

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/apache/arrow/go/v15/arrow/float16"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"

	"github.com/ecgflow/ecgflow/internal/formats/record"
	"github.com/ecgflow/ecgflow/internal/formats/table"
)

const (
	arrowMagic   = "ARROW1"
	continuation = "\xff\xff\xff\xff" // starts each message

	headerSchema, headerBatch = 1, 3
)

// ipcReader reads Arrow's file and stream formats. Arrow's own reader loads a
// record batch whole, and pyarrow puts a whole table in one; this one streams
// each column of a batch.
type ipcReader struct {
	file    record.File
	size    int64
	log     *record.Log
	schema  *ipcSchema
	next    int64 // offset of the next message
	left    int64 // rows of the current batch
	buffers []columnBuffers
	raw     [8 * batchRows]byte
}

type columnBuffers struct {
	validity, values buffer
	hasNulls         bool
}

func openIPC(file record.File, size int64, rate float64, fileFormat bool) (record.Reader, error) {
	r := &ipcReader{file: file, size: size, log: &record.Log{}}
	schema, err := r.findSchema(fileFormat)
	if err == nil {
		r.schema, err = parseSchema(schema)
	}
	if err != nil {
		return nil, err
	}
	r.buffers = make([]columnBuffers, len(r.schema.fields))
	source := &rows{fill: r.fill}
	for _, f := range r.schema.fields {
		source.fields = append(source.fields, f.field)
	}
	return newReader(table.Table{Format: "Arrow IPC", Log: r.log, File: file}, source, r.schema.metadata, rate)
}

// findSchema prefers the footer. A file whose writer crashed has none, and is read as a stream.
func (r *ipcReader) findSchema(fileFormat bool) (*flat, error) {
	const paddedMagicBytes, trailerBytes, blockBytes = 8, 10, 24
	if fileFormat {
		r.next = paddedMagicBytes
		if trailer, err := readAt(r.file, r.size, r.size-trailerBytes, trailerBytes); err == nil && string(trailer[4:]) == arrowMagic {
			length := int64(binary.LittleEndian.Uint32(trailer))
			b, err := readAt(r.file, r.size, r.size-trailerBytes-length, length)
			if err != nil {
				return nil, err
			}
			footer := flatRoot(b)
			r.size -= trailerBytes + length
			if r.next = r.size; len(footer.vector(3, blockBytes)) > 0 {
				r.next = int64(binary.LittleEndian.Uint64(footer.vector(3, blockBytes)))
			}
			return footer.child(1), nil
		}
	}
	kind, header, _, err := r.message()
	if err == nil && kind != headerSchema || errors.Is(err, io.EOF) {
		err = errors.New("the file does not start with an Arrow schema")
	}
	return header, err
}

// message reads the next message's metadata, and returns where its body is.
func (r *ipcReader) message() (kind byte, header *flat, body *io.SectionReader, err error) {
	const prefixBytes = 8
	if r.next == r.size {
		return 0, nil, nil, io.EOF
	}
	prefix, err := readAt(r.file, r.size, r.next, prefixBytes)
	if err != nil {
		return 0, nil, nil, err
	}
	if string(prefix[:4]) != continuation {
		return 0, nil, nil, errDamaged
	}
	length := int64(binary.LittleEndian.Uint32(prefix[4:]))
	if length == 0 {
		return 0, nil, nil, io.EOF
	}
	b, err := readAt(r.file, r.size, r.next+prefixBytes, length)
	if err != nil {
		return 0, nil, nil, err
	}
	m := flatRoot(b)
	start, bodyBytes := r.next+prefixBytes+length, m.GetInt64Slot(slot(3), 0)
	if bodyBytes < 0 || bodyBytes > r.size-start {
		return 0, nil, nil, fmt.Errorf("a record batch claims more than the file holds: %w", io.ErrUnexpectedEOF)
	}
	r.next = start + bodyBytes
	return m.GetByteSlot(slot(1), 0), m.child(2), io.NewSectionReader(r.file, start, bodyBytes), nil
}

func (r *ipcReader) nextBatch() error {
	kind, batch, body, err := r.message()
	if errors.Is(err, io.ErrUnexpectedEOF) && r.buffers[0].values.Reader != nil {
		r.log.Warnf("the file is truncated, and is read up to its last whole record batch")
		return io.EOF
	}
	if err != nil || kind != headerBatch {
		return err
	}
	long := func(b []byte, i int) int64 { return int64(binary.LittleEndian.Uint64(b[8*i:])) }
	nodes, places, compression := batch.vector(1, 16), batch.vector(2, 16), batch.child(3)
	for i, f := range r.schema.fields {
		at := f.buffer
		for view := range f.views {
			at += int(long(batch.vector(4, 8), view))
		}
		b := &r.buffers[i]
		if b.hasNulls = long(nodes, 2*f.node+1) != 0; b.hasNulls {
			err = b.validity.open(io.NewSectionReader(body, long(places, 2*at), long(places, 2*at+1)), compression)
		}
		if err = errors.Join(err, b.values.open(io.NewSectionReader(body, long(places, 2*at+2), long(places, 2*at+3)), compression)); err != nil {
			return err
		}
	}
	r.left = batch.GetInt64Slot(slot(0), 0)
	return nil
}

func (r *ipcReader) fill(columns [][]float64) (n int, err error) {
	defer survive(&err)
	if r.left <= 0 {
		return 0, r.nextBatch()
	}
	errShort := errors.New("a record batch claims more rows than it holds")
	n = int(min(r.left, batchRows))
	r.left -= int64(n)
	for i, f := range r.schema.fields {
		b, column := &r.buffers[i], columns[i][:n]
		if _, err := io.ReadFull(b.values, r.raw[:n*f.bytes]); err != nil {
			return 0, errShort
		}
		f.decode(column, r.raw[:])
		if !b.hasNulls {
			continue
		}
		if _, err := io.ReadFull(b.validity, r.raw[:(n+7)/8]); err != nil {
			return 0, errShort
		}
		for j := range column {
			if r.raw[j/8]>>(j%8)&1 == 0 {
				column[j] = math.NaN()
			}
		}
	}
	return n, nil
}

// decode needs raw to have room for eight bytes at each value.
func (f *ipcField) decode(dst []float64, raw []byte) {
	spare := 64 - 8*f.bytes
	for i := range dst {
		bits := binary.LittleEndian.Uint64(raw[i*f.bytes:])
		switch {
		case f.float && f.bytes == 4:
			dst[i] = float64(math.Float32frombits(uint32(bits)))
		case f.float && f.bytes == 8:
			dst[i] = math.Float64frombits(bits)
		case f.float:
			dst[i] = float64(float16.FromLEBytes(raw[2*i:]).Float32())
		case f.signed:
			dst[i] = float64(int64(bits<<spare) >> spare)
		default:
			dst[i] = float64(bits << spare >> spare)
		}
	}
}

// buffer streams one buffer of a record batch, and keeps its decoders for the next.
type buffer struct {
	io.Reader
	in   *bufio.Reader
	lz4  *lz4.Reader
	zstd *zstd.Decoder
}

func (b *buffer) open(section io.Reader, compression *flat) (err error) {
	const codecLZ4, notCompressed = 0, "\xff\xff\xff\xff\xff\xff\xff\xff"
	if b.in == nil {
		b.in = bufio.NewReaderSize(section, 1<<15)
	}
	b.in.Reset(section)
	if b.Reader = b.in; compression == nil {
		return nil
	}
	var length [8]byte
	if n, _ := io.ReadFull(b.in, length[:]); n < len(length) || string(length[:]) == notCompressed {
		return nil // if it is too short, reading from it says so
	}
	if compression.GetInt8Slot(slot(0), codecLZ4) == codecLZ4 {
		if b.lz4 == nil {
			b.lz4 = lz4.NewReader(b.in)
		}
		b.lz4.Reset(b.in)
		b.Reader = b.lz4
		return nil
	}
	if b.zstd == nil {
		// With a concurrency of one it starts no goroutine, and needs no closing.
		if b.zstd, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxPageBytes)); err != nil {
			return err
		}
	}
	b.Reader = b.zstd
	return b.zstd.Reset(b.in)
}
