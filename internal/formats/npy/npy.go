// Package npy streams float32 rows to NumPy's .npy format, which carries network inputs to the training recipes.
package npy

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"os"
	"strings"
)

const (
	magic = "\x93NUMPY\x01\x00"
	// headerBytes is fixed, so that the row count can be written over it once it is known.
	headerBytes = 256
	maxRowDims  = 8
)

// Writer appends rows of one shape to a file. The file holds an array of shape (rows, rowShape...) once closed.
type Writer struct {
	file     *os.File
	buffered *bufio.Writer
	rowShape []int
	rowLen   int
	rows     int
	encoded  []byte
}

// Create starts a file of rows of the given shape. With no shape, a row is a single number.
func Create(path string, rowShape ...int) (*Writer, error) {
	if len(rowShape) > maxRowDims {
		return nil, fmt.Errorf("%s: a row has %d dimensions, and at most %d are allowed", path, len(rowShape), maxRowDims)
	}
	rowLen := 1
	for _, n := range rowShape {
		if n < 1 || n > math.MaxInt32/rowLen {
			return nil, fmt.Errorf("%s: row shape %v is empty or too large", path, rowShape)
		}
		rowLen *= n
	}
	file, err := os.Create(path)
	if err != nil {
		return nil, err
	}
	w := &Writer{file: file, buffered: bufio.NewWriterSize(file, 1<<16), rowShape: append([]int(nil), rowShape...), rowLen: rowLen}
	// The header stays blank until Close, so that an interrupted file cannot pass for a complete one.
	if _, err := w.buffered.Write(make([]byte, headerBytes)); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return w, nil
}

// Write appends one row, given flat in row-major order.
func (w *Writer) Write(row ...float32) error {
	if len(row) != w.rowLen {
		return fmt.Errorf("%s: got a row of %d values, want %d", w.file.Name(), len(row), w.rowLen)
	}
	w.encoded = w.encoded[:0]
	for _, v := range row {
		w.encoded = binary.LittleEndian.AppendUint32(w.encoded, math.Float32bits(v))
	}
	if _, err := w.buffered.Write(w.encoded); err != nil {
		return err
	}
	w.rows++
	return nil
}

// Rows is the number of rows written so far.
func (w *Writer) Rows() int { return w.rows }

// Close completes the file.
func (w *Writer) Close() error {
	err := w.buffered.Flush()
	if err == nil {
		_, err = w.file.WriteAt(w.header(), 0)
	}
	return errors.Join(err, w.file.Close())
}

func (w *Writer) header() []byte {
	var shape strings.Builder
	fmt.Fprintf(&shape, "%d,", w.rows)
	for _, n := range w.rowShape {
		fmt.Fprintf(&shape, " %d,", n)
	}
	const textBytes = headerBytes - len(magic) - 2
	text := fmt.Sprintf("{'descr': '<f4', 'fortran_order': False, 'shape': (%s)}", shape.String())
	header := binary.LittleEndian.AppendUint16([]byte(magic), uint16(textBytes))
	return fmt.Appendf(header, "%-*s\n", textBytes-1, text)
}
