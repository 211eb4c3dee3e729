package columnar

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/apache/arrow/go/v15/arrow/memory"
	"github.com/apache/arrow/go/v15/parquet/metadata"
	"github.com/apache/thrift/lib/go/thrift"

	"github.com/ecgflow/ecgflow/internal/formats/record"
)

// The Parquet library allocates what a footer or a page header claims, and
// running out of memory cannot be recovered from. So the claims are checked first.

// boundedAllocator catches the claims that are made within a page.
type boundedAllocator struct{}

func (boundedAllocator) Allocate(size int) []byte {
	if size > 2*maxPageBytes {
		panic(errDamaged)
	}
	return memory.DefaultAllocator.Allocate(size)
}

func (a boundedAllocator) Reallocate(size int, b []byte) []byte {
	grown := a.Allocate(size)
	copy(grown, b)
	return grown
}

func (boundedAllocator) Free([]byte) {}

// walkStruct steps through a Thrift struct, which fails if a list or string is
// longer than the input. It gives visit each 32-bit field with its path of field ids.
func walkStruct(in thrift.TProtocol, path string, visit func(path string, value int32)) error {
	const maxPathBytes = 64
	ctx := context.Background()
	if _, err := in.ReadStructBegin(ctx); err != nil || len(path) > maxPathBytes {
		return errDamaged
	}
	for {
		_, kind, id, err := in.ReadFieldBegin(ctx)
		if err != nil {
			return err
		}
		if kind == thrift.STOP {
			return in.ReadStructEnd(ctx)
		}
		if err := walkValue(in, kind, fmt.Sprintf("%s/%d", path, id), visit); err != nil {
			return err
		}
	}
}

func walkValue(in thrift.TProtocol, kind thrift.TType, path string, visit func(string, int32)) error {
	ctx := context.Background()
	switch kind {
	case thrift.STRUCT:
		return walkStruct(in, path, visit)
	case thrift.I32:
		value, err := in.ReadI32(ctx)
		visit(path, value)
		return err
	case thrift.LIST:
		element, length, err := in.ReadListBegin(ctx)
		if element == thrift.LIST {
			return errDamaged // Parquet has no lists of lists
		}
		for ; length > 0 && err == nil; length-- {
			err = walkValue(in, element, path, visit)
		}
		return err
	}
	return in.Skip(ctx, kind)
}

func compact(in io.Reader, size int64) thrift.TProtocol {
	limits := &thrift.TConfiguration{MaxMessageSize: int32(min(size, maxMetadataBytes))}
	return thrift.NewTCompactProtocolConf(&thrift.StreamTransport{Reader: in}, limits)
}

func checkFooter(file io.ReaderAt, size int64) error {
	const trailerBytes, childCount = 8, "/2/5"
	trailer, err := readAt(file, size, size-trailerBytes, trailerBytes)
	if err != nil || string(trailer[4:]) != parquetMagic {
		return errors.New("the Parquet file has no footer: it is truncated, encrypted, or still being written")
	}
	length := int64(binary.LittleEndian.Uint32(trailer))
	footer, err := readAt(file, size, size-trailerBytes-length, length)
	if err != nil {
		return err
	}
	var columns int64
	err = walkStruct(compact(bytes.NewReader(footer), length), "", func(path string, value int32) {
		if path == childCount {
			columns += int64(uint32(value))
		}
	})
	if err != nil {
		return errors.New("the Parquet footer is damaged")
	}
	if columns > record.MaxSignals {
		return fmt.Errorf("the footer claims %d columns, over the limit of %d", columns, record.MaxSignals)
	}
	return nil
}

func checkPages(file io.ReaderAt, size int64, chunk *metadata.ColumnChunkMetaData) error {
	const fullSize, storedSize, dictionaryLength = "/2", "/3", "/7/1"
	start, length := chunk.DataPageOffset(), chunk.TotalCompressedSize()
	if offset := chunk.DictionaryPageOffset(); chunk.HasDictionaryPage() && offset > 0 && offset < start {
		start = offset
	}
	if start < 0 || length < 0 || length > size-start {
		return errors.New("the footer claims a column that the file does not hold")
	}
	in := bufio.NewReader(io.NewSectionReader(file, start, length))
	for {
		if _, err := in.Peek(1); err != nil {
			return nil // any other error than the end comes again when the column is read
		}
		var stored, largest uint32
		err := walkStruct(compact(in, length), "", func(path string, value int32) {
			if path == storedSize {
				stored = uint32(value)
			}
			if path == storedSize || path == fullSize || path == dictionaryLength {
				largest = max(largest, uint32(value))
			}
		})
		if err != nil {
			return errors.New("a page header is damaged")
		}
		if largest > maxPageBytes {
			return fmt.Errorf("a page of %d bytes is over the limit of %d", largest, maxPageBytes)
		}
		if _, err := in.Discard(int(stored)); err != nil {
			return errors.New("a page claims more than its column holds")
		}
	}
}
