package columnar

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/apache/arrow/go/v15/arrow/float16"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"

	"github.com/ecgflow/ecgflow/internal/formats/arrowipc"
	"github.com/ecgflow/ecgflow/internal/formats/record"
	"github.com/ecgflow/ecgflow/internal/formats/table"
)

// ipcReader reads Arrow's file and stream formats. It streams each column of a
// record batch, so that its memory does not grow with the batch.
type ipcReader struct {
	file    record.File
	size    int64
	log     *record.Log
	columns []ipcColumn
	next    int64 // offset of the next message
	left    int64 // rows of the current batch
	started bool  // a batch has been found
	raw     [8 * batchRows]byte
}

// ipcColumn is a field of numbers or times, and its buffers in the current batch.
type ipcColumn struct {
	arrowipc.Field
	validity, values buffer
	hasNulls         bool
}

// RecogniseArrow reports whether a file that starts with head is an Arrow IPC file or stream.
func RecogniseArrow(head []byte) bool {
	return bytes.HasPrefix(head, []byte(arrowipc.FileMagic)) || bytes.HasPrefix(head, []byte(arrowipc.Continuation))
}

// NewArrowReader reads a file of so many bytes, and closes it when it is closed.
// A rate other than 0 overrides the file's.
func NewArrowReader(file record.File, size int64, rate float64) (_ record.Reader, err error) {
	defer recoverDamage(&err)
	r := &ipcReader{file: file, size: size, log: &record.Log{}}
	schema, err := r.findSchema()
	if err != nil {
		return nil, err
	}
	source := &rows{fill: r.fill}
	for _, f := range schema.Fields {
		if f.Type != arrowipc.Other {
			r.columns, source.fields = append(r.columns, ipcColumn{Field: f}), append(source.fields, arrowField(&f))
		}
	}
	metadata := schema.Metadata.Map()
	if err := schema.Err(); err != nil {
		return nil, err
	}
	return newReader(table.Table{Format: "Arrow IPC", Log: r.log, File: file}, source, metadata, rate)
}

func storedName(f *arrowipc.Field) string {
	const maxNameBytes = 256
	return string(f.Name[:min(len(f.Name), maxNameBytes)])
}

func arrowField(stored *arrowipc.Field) field {
	f := newField(storedName(stored), stored.Metadata.Map())
	switch stored.Type {
	case arrowipc.Timestamp:
		f.setTime(table.Date, stored.TickSeconds)
	case arrowipc.Elapsed:
		f.setTime(table.Elapsed, stored.TickSeconds)
	}
	return f
}

// findSchema prefers the footer. A file whose writer crashed has none, and is read as a stream.
func (r *ipcReader) findSchema() (arrowipc.Schema, error) {
	const paddedMagicBytes, trailerBytes = 8, 10
	magic, err := readAt(r.file, r.size, 0, int64(len(arrowipc.FileMagic)))
	if err != nil {
		return arrowipc.Schema{}, err
	}
	if string(magic) == arrowipc.FileMagic {
		r.next = paddedMagicBytes
		if trailer, err := readAt(r.file, r.size, r.size-trailerBytes, trailerBytes); err == nil && string(trailer[4:]) == arrowipc.FileMagic {
			length := int64(binary.LittleEndian.Uint32(trailer))
			footer, err := readAt(r.file, r.size, r.size-trailerBytes-length, length)
			if err != nil {
				return arrowipc.Schema{}, err
			}
			schema, firstBatch, err := arrowipc.ParseFooter(footer)
			r.size -= trailerBytes + length
			r.next = cmp.Or(firstBatch, r.size)
			return schema, err
		}
	}
	message, _, err := r.message()
	if err == nil && message.Kind != arrowipc.SchemaMessage || errors.Is(err, io.EOF) {
		err = errors.New("the file does not start with an Arrow schema")
	}
	if err != nil {
		return arrowipc.Schema{}, err
	}
	return message.Schema()
}

// message reads the next message's metadata, and returns where its body is.
func (r *ipcReader) message() (m arrowipc.Message, body *io.SectionReader, err error) {
	if r.next == r.size {
		return m, nil, io.EOF
	}
	prefix, err := readAt(r.file, r.size, r.next, arrowipc.PrefixBytes)
	if err != nil {
		return m, nil, err
	}
	length, err := arrowipc.MetadataLength(prefix)
	if length == 0 {
		return m, nil, cmp.Or(err, io.EOF)
	}
	metadata, err := readAt(r.file, r.size, r.next+arrowipc.PrefixBytes, length)
	if err == nil {
		m, err = arrowipc.ParseMessage(metadata)
	}
	if err != nil {
		return m, nil, err
	}
	start := r.next + arrowipc.PrefixBytes + length
	if m.BodyBytes > r.size-start {
		return m, nil, fmt.Errorf("a record batch claims more than the file holds: %w", io.ErrUnexpectedEOF)
	}
	r.next = start + m.BodyBytes
	return m, io.NewSectionReader(r.file, start, m.BodyBytes), nil
}

func (r *ipcReader) nextBatch() error {
	message, body, err := r.message()
	if errors.Is(err, io.ErrUnexpectedEOF) && r.started {
		r.log.Warnf("the file is truncated, and is read up to its last whole record batch")
		return io.EOF
	}
	if err != nil || message.Kind != arrowipc.BatchMessage {
		return err
	}
	batch, err := message.Batch()
	if err != nil {
		return err
	}
	open := func(b *buffer, span arrowipc.Span) error {
		return b.open(io.NewSectionReader(body, span.Offset, span.Length), batch.Compression)
	}
	for i := range r.columns {
		c := &r.columns[i]
		stored, err := batch.Column(&c.Field)
		if err != nil {
			return err
		}
		if c.hasNulls = stored.HasNulls; c.hasNulls {
			err = open(&c.validity, stored.Validity)
		}
		if err = errors.Join(err, open(&c.values, stored.Values)); err != nil {
			return err
		}
	}
	r.left, r.started = batch.Rows, true
	return nil
}

func (r *ipcReader) fill(columns [][]float64) (n int, err error) {
	defer recoverDamage(&err)
	if r.left <= 0 {
		return 0, r.nextBatch()
	}
	errShort := errors.New("a record batch claims more rows than it holds")
	n = int(min(r.left, batchRows))
	r.left -= int64(n)
	for i := range r.columns {
		c, column := &r.columns[i], columns[i][:n]
		if _, err := io.ReadFull(c.values, r.raw[:n*c.Bytes]); err != nil {
			return 0, errShort
		}
		c.decode(column, r.raw[:])
		if !c.hasNulls {
			continue
		}
		if _, err := io.ReadFull(c.validity, r.raw[:(n+7)/8]); err != nil {
			return 0, errShort
		}
		for j := range column {
			if arrowipc.IsNull(r.raw[:], j) {
				column[j] = math.NaN()
			}
		}
	}
	return n, nil
}

// decode needs raw to have room for eight bytes at each value.
func (c *ipcColumn) decode(dst []float64, raw []byte) {
	spare, float := 64-8*c.Bytes, c.Type == arrowipc.Float
	for i := range dst {
		bits := binary.LittleEndian.Uint64(raw[i*c.Bytes:])
		switch {
		case float && c.Bytes == 4:
			dst[i] = float64(math.Float32frombits(uint32(bits)))
		case float && c.Bytes == 8:
			dst[i] = math.Float64frombits(bits)
		case float:
			dst[i] = float64(float16.FromLEBytes(raw[2*i:]).Float32())
		case c.Type != arrowipc.Unsigned:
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

func (b *buffer) open(section io.Reader, compression arrowipc.Compression) (err error) {
	const notCompressed = "\xff\xff\xff\xff\xff\xff\xff\xff"
	if b.in == nil {
		b.in = bufio.NewReaderSize(section, 1<<15)
	}
	b.in.Reset(section)
	if b.Reader = b.in; compression == arrowipc.Uncompressed {
		return nil
	}
	var length [8]byte
	if n, _ := io.ReadFull(b.in, length[:]); n < len(length) || string(length[:]) == notCompressed {
		return nil // if it is too short, reading from it says so
	}
	if compression == arrowipc.LZ4 {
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
