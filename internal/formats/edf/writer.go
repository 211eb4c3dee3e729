package edf

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"os"
	"strconv"
	"strings"

	"github.com/ecgflow/ecgflow/internal/formats/record"
)

// missingNote, in a signal's transducer field, gives EDF the mark for a missing
// sample that it lacks.
const missingNote = "digital minimum marks missing samples"

const recordCountOffset = 236

type writer struct {
	file    *os.File
	out     *bufio.Writer
	signals []record.Signal
	frames  int      // in a data record
	held    int      // frames of the current one
	current [][]byte // its samples, by signal
	records int
}

// NewWriter writes plain EDF that names no patient. Each signal needs a Gain and
// Baseline for 16 bits. The last data record is filled up with missing samples.
func NewWriter(file *os.File, info record.Info) (record.Writer, error) {
	w := &writer{file: file, out: bufio.NewWriterSize(file, 1<<16), current: make([][]byte, len(info.Signals))}
	seconds, err := recordDuration(info.FrameRate)
	if err != nil {
		return nil, err
	}
	w.frames = int(math.Round(seconds * info.FrameRate))
	recording, stamp := "Startdate X X X X", "01.01.8500.00.00"
	if start := info.Start.UTC(); !start.IsZero() {
		recording, stamp = "Startdate "+strings.ToUpper(start.Format("02-Jan-2006"))+" X X X", start.Format("02.01.0615.04.05")
	}
	fmt.Fprintf(w.out, "%-8d%-80s%-80s%s%-52d%-8d%-8s%-4d", 0, "X X X X", recording, stamp,
		blockBytes*(1+len(info.Signals)), -1, shortNumber(seconds), len(info.Signals))
	var fields [10]strings.Builder
	for i, name := range record.UniqueNames(info.Signals) {
		s := info.Signals[i]
		lowText, highText := shortNumber((math.MinInt16-s.Baseline)/s.Gain), shortNumber((math.MaxInt16-s.Baseline)/s.Gain)
		low, err1 := strconv.ParseFloat(lowText, 64)
		high, err2 := strconv.ParseFloat(highText, 64)
		if err1 != nil || err2 != nil || low == high {
			return nil, fmt.Errorf("the range of signal %q does not fit in an EDF header", name)
		}
		// The header has few digits, so samples are scaled to the range as it is written.
		s.Gain = math.MaxUint16 / (high - low)
		s.Baseline = math.MinInt16 - low*s.Gain
		w.signals = append(w.signals, s)
		widths := [...]int{16, 80, 8, 8, 8, 8, 8, 80, 8, 32}
		for j, text := range []string{name, missingNote, s.Unit, lowText, highText, "-32768", "32767", "", strconv.Itoa(w.frames * s.PerFrame), ""} {
			fmt.Fprintf(&fields[j], "%-*.*s", widths[j], widths[j], ascii(text))
		}
	}
	for i := range fields {
		_, _ = w.out.WriteString(fields[i].String()) // Flush reports a failure
	}
	return w, nil
}

// recordDuration returns the fewest whole seconds that hold whole frames.
func recordDuration(frameRate float64) (float64, error) {
	const maxSeconds = 1000
	for seconds := 1.0; seconds <= maxSeconds; seconds++ {
		if frames := seconds * frameRate; frames >= 1 && math.Abs(frames-math.Round(frames)) < 1e-6*frames {
			return seconds, nil
		}
	}
	return 0, fmt.Errorf("EDF cannot hold a rate of %g Hz", frameRate)
}

// shortNumber spells n in eight characters, or returns "".
func shortNumber(n float64) string {
	for decimals := 6; decimals >= 0; decimals-- {
		if text := strconv.FormatFloat(n, 'f', decimals, 64); len(text) <= 8 {
			return text
		}
	}
	return ""
}

func ascii(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case r == 'µ' || r == 'μ':
			return 'u'
		case r < ' ' || r > '~':
			return '_'
		}
		return r
	}, text)
}

func (w *writer) Write(columns [][]float32, frames int) error {
	for done := 0; done < frames; {
		n := min(frames-done, w.frames-w.held)
		for i, s := range w.signals {
			for _, v := range columns[i][done*s.PerFrame:][:n*s.PerFrame] {
				count := int16(math.MinInt16)
				if !math.IsNaN(float64(v)) {
					count = int16(min(max(math.RoundToEven(float64(v)*s.Gain+s.Baseline), -math.MaxInt16), math.MaxInt16))
				}
				w.current[i] = binary.LittleEndian.AppendUint16(w.current[i], uint16(count))
			}
		}
		done += n
		if w.held += n; w.held == w.frames {
			if err := w.endRecord(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (w *writer) endRecord() error {
	for i, s := range w.signals {
		for range (w.frames - w.held) * s.PerFrame {
			w.current[i] = append(w.current[i], 0x00, 0x80)
		}
		if _, err := w.out.Write(w.current[i]); err != nil {
			return err
		}
		w.current[i] = w.current[i][:0]
	}
	w.held, w.records = 0, w.records+1
	return nil
}

func (w *writer) Flush() error { return w.out.Flush() }

func (w *writer) Close() error {
	var err error
	if w.held > 0 {
		err = w.endRecord()
	}
	if err = errors.Join(err, w.Flush()); err == nil {
		_, err = w.file.WriteAt(fmt.Appendf(nil, "%-8d", w.records), recordCountOffset)
	}
	return errors.Join(err, w.file.Close())
}
