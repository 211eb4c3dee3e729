package text

import (
	"bufio"
	"encoding/csv"
	"errors"
	"io"
	"math"
	"strconv"

	"github.com/ecgflow/ecgflow/internal/formats/record"
)

type writer struct {
	file io.Closer
	out  *bufio.Writer
	rate float64
	rows int64
}

// NewWriter writes signals of one rate as CSV: a row of headings, then seconds
// and a column per signal. A missing sample is an empty cell.
func NewWriter(file io.WriteCloser, info record.Info) (record.Writer, error) {
	w := &writer{file: file, out: bufio.NewWriterSize(file, 1<<16), rate: info.FrameRate}
	headings := []string{"time (s)"}
	for i, name := range record.UniqueNames(info.Signals) {
		if unit := info.Signals[i].Unit; unit != "" {
			name += " (" + unit + ")"
		}
		headings = append(headings, record.InertCell(name))
	}
	return w, csv.NewWriter(w.out).WriteAll([][]string{headings})
}

func (w *writer) Write(columns [][]float32, frames int) error {
	for n := range frames {
		line := appendSeconds(w.out.AvailableBuffer(), float64(w.rows)/w.rate)
		w.rows++
		for _, column := range columns {
			if line = append(line, ','); !math.IsNaN(float64(column[n])) {
				line = strconv.AppendFloat(line, float64(column[n]), 'f', -1, 32)
			}
		}
		if _, err := w.out.Write(append(line, '\n')); err != nil {
			return err
		}
	}
	return nil
}

// appendSeconds writes six decimals, several times faster than strconv.
func appendSeconds(line []byte, seconds float64) []byte {
	const million = 1_000_000
	micros := int64(math.Round(seconds * million))
	line = strconv.AppendInt(line, micros/million, 10)
	point := len(line)
	line = strconv.AppendInt(line, million+micros%million, 10)
	line[point] = '.'
	return line
}

func (w *writer) Flush() error { return w.out.Flush() }

func (w *writer) Close() error { return errors.Join(w.Flush(), w.file.Close()) }
