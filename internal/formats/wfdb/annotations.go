package wfdb

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"

	"github.com/ecgflow/ecgflow/internal/formats/record"
)

// Annotation is a label at one point of a record.
type Annotation struct {
	// Sample counts ticks of the file's own rate if it states one, or else
	// frames of the record.
	Sample int64
	Code   Code
	Sub    int8
	Chan   uint8
	Num    int8
	// Aux is free text, without the NUL that often ends it.
	Aux string
}

// A word holds a code in its top 6 bits and a number in the other 10. These
// codes are not annotations, but extend the one before or after them.
const (
	wordSkip = 59 + iota
	wordNum
	wordSub
	wordChan
	wordAux

	numberBits = 10
	maxNumber  = 1<<numberBits - 1

	resolutionNote = "## time resolution: "
)

// AnnotationReader streams an annotation file in the MIT format.
type AnnotationReader struct {
	in      *bufio.Reader
	rate    float64
	state   Annotation // Sample, Chan and Num carry over
	first   Annotation
	held    bool
	heldErr error
}

// NewAnnotationReader reads past the notes that describe the file itself.
func NewAnnotationReader(in io.Reader) *AnnotationReader {
	r := &AnnotationReader{in: bufio.NewReader(in), held: true}
	inDefinitions := false
	for {
		r.first, r.heldErr = r.decode()
		a := r.first
		if r.heldErr != nil || a.Sample != 0 || a.Code != Note || !inDefinitions && !strings.HasPrefix(a.Aux, "## ") {
			return r
		}
		if text, ok := strings.CutPrefix(a.Aux, resolutionNote); ok {
			rate, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
			if err != nil || record.CheckRate(rate) != nil {
				r.heldErr = fmt.Errorf("the time resolution %.20q is not a possible rate", text)
				return r
			}
			r.rate = rate
		}
		inDefinitions = a.Aux == "## annotation type definitions" || inDefinitions && a.Aux != "## end of definitions"
	}
}

// Rate returns the ticks per second that the file states, or 0 if it does not.
func (r *AnnotationReader) Rate() float64 { return r.rate }

// Next returns the next annotation. It ends with io.EOF, or with
// io.ErrUnexpectedEOF if the file lacks its end mark.
func (r *AnnotationReader) Next() (Annotation, error) {
	if r.held {
		r.held = r.heldErr != nil
		return r.first, r.heldErr
	}
	a, err := r.decode()
	r.held, r.first, r.heldErr = err != nil, Annotation{}, err
	return a, err
}

// take consumes n bytes, which are valid until the next read.
func (r *AnnotationReader) take(n int) ([]byte, error) {
	b, err := r.in.Peek(n)
	if errors.Is(err, io.EOF) {
		return nil, io.ErrUnexpectedEOF
	}
	_, _ = r.in.Discard(len(b)) // they are buffered
	return b, err
}

func (r *AnnotationReader) decode() (Annotation, error) {
	a := &r.state
	a.Code, a.Sub, a.Aux = 0, 0, ""
	for {
		// An annotation is complete when the next word does not extend it.
		if next, _ := r.in.Peek(2); a.Code != 0 && (len(next) < 2 || next[1]>>2 <= wordSkip) {
			return *a, nil
		}
		b, err := r.take(2)
		if err != nil {
			return Annotation{}, err
		}
		word := binary.LittleEndian.Uint16(b)
		code, number := word>>numberBits, int(word&maxNumber)
		switch {
		case word == 0:
			return Annotation{}, io.EOF
		case code == wordSkip:
			if b, err = r.take(4); err != nil {
				return Annotation{}, err
			}
			a.Sample += int64(int32(binary.LittleEndian.Uint16(b))<<16 | int32(binary.LittleEndian.Uint16(b[2:])))
		case code == wordNum:
			a.Num = int8(number)
		case code == wordSub:
			a.Sub = int8(number)
		case code == wordChan:
			a.Chan = uint8(number)
		case code == wordAux:
			if b, err = r.take(number + number%2); err != nil {
				return Annotation{}, err
			}
			a.Aux, _, _ = strings.Cut(string(b[:number]), "\x00")
		case code > maxCode:
			return Annotation{}, fmt.Errorf("code %d is not a WFDB annotation code", code)
		default: // code 0 only moves the time
			a.Sample += int64(number)
			a.Code, a.Sub, a.Aux = Code(code), 0, ""
		}
	}
}

// ReadAnnotations reads a whole file. rate is 0 unless the file states its
// own, and then the record's applies. What precedes an error is returned too.
func ReadAnnotations(path string) (annotations []Annotation, rate float64, err error) {
	f, _, err := record.OpenFile(path)
	if err != nil {
		return nil, 0, err
	}
	defer f.Close()
	r := NewAnnotationReader(f)
	for {
		a, err := r.Next()
		if errors.Is(err, io.EOF) {
			return annotations, r.Rate(), nil
		}
		if err != nil {
			return annotations, r.Rate(), fmt.Errorf("%s: %w", path, err)
		}
		annotations = append(annotations, a)
	}
}

// AnnotationWriter writes an annotation file that is complete after each Flush.
type AnnotationWriter struct {
	file    *os.File
	size    int64 // without the end mark
	pending []byte
	last    Annotation
}

// CreateAnnotations starts a file. A rate other than 0 is stated in it.
func CreateAnnotations(path string, rate float64) (*AnnotationWriter, error) {
	f, err := os.Create(path)
	if err != nil {
		return nil, err
	}
	w := &AnnotationWriter{file: f}
	if rate > 0 {
		w.encode(Annotation{Code: Note, Aux: resolutionNote + formatNumber(rate)})
		// Other readers expect a null annotation after the notes about the file.
		w.skip(-1)
		w.word(0, 1)
	}
	return w, nil
}

func formatNumber(n float64) string { return strconv.FormatFloat(n, 'f', -1, 64) }

// Write appends an annotation. Other tools expect them in order of time.
func (w *AnnotationWriter) Write(a Annotation) error {
	const maxAuxBytes, flushBytes = 255, 1 << 15
	switch {
	case a.Code == 0 || a.Code > maxCode:
		return fmt.Errorf("code %d is not a WFDB annotation code", a.Code)
	case len(a.Aux) > maxAuxBytes:
		return fmt.Errorf("an annotation's text is limited to %d bytes", maxAuxBytes)
	case a.Sample < 0 || a.Sample > 1<<48:
		return fmt.Errorf("sample %d is outside any record", a.Sample)
	}
	if w.encode(a); len(w.pending) >= flushBytes {
		return w.Flush()
	}
	return nil
}

func (w *AnnotationWriter) encode(a Annotation) {
	step := a.Sample - w.last.Sample
	for step < 0 || step > maxNumber {
		part := max(-1<<31, min(step, 1<<31-1))
		w.skip(int32(part))
		step -= part
	}
	w.word(int(a.Code), int(step))
	if a.Sub != 0 {
		w.word(wordSub, int(a.Sub))
	}
	if a.Chan != w.last.Chan {
		w.word(wordChan, int(a.Chan))
	}
	if a.Num != w.last.Num {
		w.word(wordNum, int(a.Num))
	}
	if a.Aux != "" {
		w.word(wordAux, len(a.Aux))
		if w.pending = append(w.pending, a.Aux...); len(a.Aux)%2 != 0 {
			w.pending = append(w.pending, 0)
		}
	}
	w.last = a
}

func (w *AnnotationWriter) word(code, number int) {
	w.pending = binary.LittleEndian.AppendUint16(w.pending, uint16(code<<numberBits|number&maxNumber))
}

func (w *AnnotationWriter) skip(samples int32) {
	w.word(wordSkip, 0)
	w.pending = binary.LittleEndian.AppendUint16(w.pending, uint16(samples>>16))
	w.pending = binary.LittleEndian.AppendUint16(w.pending, uint16(samples))
}

// Flush writes what is pending and an end mark, which the next Flush overwrites.
func (w *AnnotationWriter) Flush() error {
	if _, err := w.file.WriteAt(append(w.pending, 0, 0), w.size); err != nil {
		return err
	}
	w.size += int64(len(w.pending))
	w.pending = w.pending[:0]
	return nil
}

// Sync flushes, and waits until the file is on the disk.
func (w *AnnotationWriter) Sync() error { return errors.Join(w.Flush(), w.file.Sync()) }

// Close completes the file.
func (w *AnnotationWriter) Close() error { return errors.Join(w.Flush(), w.file.Close()) }

// WriteAnnotations writes a whole file. A rate other than 0 is stated in it.
func WriteAnnotations(path string, rate float64, annotations []Annotation) error {
	w, err := CreateAnnotations(path, rate)
	if err != nil {
		return err
	}
	for _, a := range annotations {
		if err := w.Write(a); err != nil {
			return errors.Join(err, w.Close())
		}
	}
	return w.Close()
}
