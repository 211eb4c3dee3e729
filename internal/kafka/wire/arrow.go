package wire

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/ipc"

	"github.com/ecgflow/ecgflow/internal/formats/arrowschema"
	"github.com/ecgflow/ecgflow/internal/formats/record"
)

// Keys of the schema's metadata, beside those that files have.
const indexKey, uncalibratedKey = "index", "uncalibrated"

// EncodeArrow returns the message for a block as an Arrow IPC stream, in the
// layout of the project's Arrow files.
func EncodeArrow(b Block) ([]byte, error) {
	signals := make([]record.Signal, len(b.Leads))
	for i, lead := range b.Leads {
		signals[i] = record.Signal{Name: lead, Unit: b.Format().Unit}
	}
	schema := arrowschema.New(signals, b.Rate, b.Start)
	values := schema.Metadata().ToMap()
	values[indexKey] = strconv.FormatInt(b.Index, 10)
	if b.Uncalibrated {
		values[uncalibratedKey] = "true"
	}
	metadata := arrow.MetadataFrom(values)
	schema = arrow.NewSchema(schema.Fields(), &metadata)

	batch := arrowschema.Batch(schema, b.Columns, b.Len())
	defer batch.Release()
	var message bytes.Buffer
	writer := ipc.NewWriter(&message, ipc.WithSchema(schema))
	err := errors.Join(writer.Write(batch), writer.Close())
	return message.Bytes(), err
}

// Field slots and enumerations of Message.fbs and Schema.fbs in Arrow's format.
const (
	messageHeaderType, messageHeader, messageBodyLength     = 1, 2, 3
	schemaEndianness, schemaFields, schemaMetadata          = 0, 1, 2
	fieldName, fieldTypeTag, fieldType, fieldMetadata       = 0, 2, 3, 6
	fieldDictionary, floatPrecision                         = 4, 0
	batchLength, batchNodes, batchBuffers, batchCompression = 0, 1, 2, 3

	headerSchema, headerBatch        = 1, 3
	typeFloat                        = 3
	precisionSingle, precisionDouble = 1, 2

	pairBytes = 16 // a node or a buffer: two 64-bit numbers
)

var (
	continuation  = []byte{0xFF, 0xFF, 0xFF, 0xFF}
	errBrokenData = errors.New("the Arrow stream is cut short or damaged")
)

// arrowDecoder reads streams of uncompressed floating-point columns. Arrow's
// own reader allocates whatever size a message claims, so a few damaged bytes
// would end the process, and every patient with it.
type arrowDecoder struct {
	block  Block
	widths []int64   // bytes in a value of each column
	scales []float64 // millivolts in a unit of each column
}

func decodeArrow(message []byte) (Block, error) {
	if !bytes.HasPrefix(message, continuation) {
		return Block{}, errors.New("the message is neither an Arrow IPC stream nor a JSON object")
	}
	var d arrowDecoder
	stream := &flatbuffer{data: message}
	for at := int64(0); at < int64(len(message)); {
		size := stream.uint(at+4, 4)
		if !bytes.Equal(stream.bytes(at, 4), continuation) || stream.broken {
			return Block{}, errBrokenData
		}
		if size == 0 {
			break
		}
		metadata := &flatbuffer{data: stream.bytes(at+8, size)}
		root := metadata.follow(0)
		body := stream.bytes(at+8+size, root.number(messageBodyLength, 8))
		at += 8 + size + int64(len(body))

		var err error
		switch header := root.number(messageHeaderType, 1); {
		case header == headerSchema && d.widths == nil:
			err = d.schema(root.child(messageHeader))
		case header == headerBatch && d.widths != nil:
			err = d.batch(root.child(messageHeader), &flatbuffer{data: body})
		default:
			err = errors.New("the Arrow stream must be a schema and then record batches")
		}
		if stream.broken || metadata.broken {
			err = errBrokenData
		}
		if err != nil {
			return Block{}, err
		}
	}
	return d.block, nil
}

func (d *arrowDecoder) schema(schema table) (err error) {
	if schema.number(schemaEndianness, 2) != 0 {
		return errors.New("the Arrow stream must be little-endian")
	}
	b := &d.block
	if b.Rate, err = strconv.ParseFloat(schema.lookup(schemaMetadata, arrowschema.RateKey), 64); err != nil {
		return errors.New("the schema's metadata must give rate as a number of hertz")
	}
	if b.Start, err = time.Parse(time.RFC3339Nano, schema.lookup(schemaMetadata, arrowschema.StartKey)); err != nil {
		return errors.New("the schema's metadata must give start in RFC 3339")
	}
	if b.Index, err = strconv.ParseInt(schema.lookup(schemaMetadata, indexKey), 10, 64); err != nil {
		return errors.New("the schema's metadata must give index as a whole number")
	}
	b.Uncalibrated = schema.lookup(schemaMetadata, uncalibratedKey) == "true"
	first, count := schema.vector(schemaFields, 4)
	if count == 0 || count > maxLeads {
		return fmt.Errorf("there must be from 1 to %d columns, not %d", maxLeads, count)
	}
	b.Leads, b.Columns = make([]string, count), make([][]float32, count)
	d.widths, d.scales = make([]int64, count), make([]float64, count)
	for i := range count {
		field := schema.follow(first + 4*i)
		b.Leads[i] = string(field.text(fieldName))
		if d.widths[i] = floatWidth(field); d.widths[i] == 0 {
			return fmt.Errorf("column %.40q must be float32 or float64", b.Leads[i])
		}
		if d.scales[i], err = scaleOf(field.lookup(fieldMetadata, arrowschema.UnitKey)); err != nil {
			return err
		}
	}
	return nil
}

// floatWidth returns the bytes in a value, or 0 for a type that is not read.
func floatWidth(field table) int64 {
	if field.number(fieldTypeTag, 1) == typeFloat && field.field(fieldDictionary) == 0 {
		switch field.child(fieldType).number(floatPrecision, 2) {
		case precisionSingle:
			return 4
		case precisionDouble:
			return 8
		}
	}
	return 0
}

func (d *arrowDecoder) batch(batch table, body *flatbuffer) error {
	if batch.field(batchCompression) != 0 {
		return errors.New("compressed Arrow buffers are not read: use Kafka's compression")
	}
	columns := int64(len(d.widths))
	rows := batch.number(batchLength, 8)
	nodes, nodeCount := batch.vector(batchNodes, pairBytes)
	buffers, bufferCount := batch.vector(batchBuffers, pairBytes)
	if nodeCount != columns || bufferCount != 2*columns || rows < 0 || rows > int64(len(body.data))/(4*columns) {
		return errBrokenData
	}
	buffer := func(n, size int64) []byte {
		at := buffers + n*pairBytes
		body.broken = body.broken || batch.uint(at+8, 8) < size
		return body.bytes(batch.uint(at, 8), size)
	}
	for c := range columns {
		var valid []byte
		if nulls := batch.uint(nodes+c*pairBytes+8, 8); nulls != 0 {
			valid = buffer(2*c, (rows+7)/8)
		}
		values := buffer(2*c+1, rows*d.widths[c])
		if body.broken || batch.uint(nodes+c*pairBytes, 8) != rows {
			return errBrokenData
		}
		column := append(d.block.Columns[c], make([]float32, rows)...)
		d.block.Columns[c] = column
		readFloats(column[int64(len(column))-rows:], values, valid, d.scales[c])
	}
	return nil
}

func readFloats(into []float32, values, valid []byte, scale float64) {
	double := len(values) == 8*len(into)
	for i := range into {
		switch {
		case valid != nil && valid[i/8]>>(i%8)&1 == 0:
			into[i] = record.Missing()
		case double:
			into[i] = sample(math.Float64frombits(binary.LittleEndian.Uint64(values[8*i:])), scale)
		default:
			into[i] = single(math.Float32frombits(binary.LittleEndian.Uint32(values[4*i:])), scale)
		}
	}
}
