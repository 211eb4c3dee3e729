// Package ishne reads the ISHNE Holter format (Badilini 1998). The fields that
// identify the patient are never looked at.
package ishne

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"time"

	"github.com/ecgflow/ecgflow/internal/formats/record"
)

// Sizes, and the offsets of the header's fields.
const (
	headerBytes = 522
	maxLeads    = 12

	atSampleCount = 14
	atDataOffset  = 22
	atDate        = 138
	atTime        = 150
	atLeadCount   = 156
	atLeadCodes   = 158
	atResolutions = 206
	atRate        = 272
)

// Recognise reports whether a file that starts with head is ISHNE.
func Recognise(head []byte) bool { return bytes.HasPrefix(head, []byte("ISHNE1.0")) }

type header [headerBytes]byte

// short returns element i of the 16-bit integers at an offset.
func (h *header) short(offset, i int) int {
	return int(int16(binary.LittleEndian.Uint16(h[offset+2*i:])))
}

func (h *header) long(offset int) int64 { return int64(binary.LittleEndian.Uint32(h[offset:])) }

func (h *header) start() time.Time {
	start, _ := time.Parse("2 1 2006 15 4 5", fmt.Sprint( // zero if the fields are not filled in
		h.short(atDate, 0), h.short(atDate, 1), h.short(atDate, 2), h.short(atTime, 0), h.short(atTime, 1), h.short(atTime, 2)))
	return start
}

func (h *header) signal(i int) record.Signal {
	s := record.Signal{Name: "ECG", Rate: float64(h.short(atRate, 0)), PerFrame: 1, Gain: 1, Bits: 16}
	names := []string{2: "X", "Y", "Z", "I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6", "ES", "AS", "AI"}
	if code := h.short(atLeadCodes, i); code >= 2 && code < len(names) {
		s.Name = names[code]
	}
	if nanovolts := h.short(atResolutions, i); nanovolts > 0 {
		s.Unit, s.Gain = "mV", 1e6/float64(nanovolts)
	}
	return s
}

type reader struct {
	record.Log
	io.Closer
	info record.Info
	in   *bufio.Reader
	left int64
}

// NewReader reads a file of so many bytes, and closes it when it is closed.
func NewReader(file record.File, size int64) (record.Reader, error) {
	var h header
	if n, err := file.ReadAt(h[:], 0); n < headerBytes {
		return nil, fmt.Errorf("the file ends within its header: %w", err)
	}
	leads, offset := int64(h.short(atLeadCount, 0)), h.long(atDataOffset)
	if leads < 1 || leads > maxLeads {
		return nil, fmt.Errorf("the header claims %d leads, but ISHNE holds 1 to %d", leads, maxLeads)
	}
	if offset < headerBytes || offset+2*leads > size {
		return nil, fmt.Errorf("the header claims samples from byte %d on, but the file holds bytes %d to %d", offset, headerBytes, size)
	}
	r := &reader{Closer: file, left: (size - offset) / (2 * leads)}
	// Some recorders count the samples of one lead, and some those of all.
	switch claimed := h.long(atSampleCount); {
	case claimed == 0 || claimed == r.left*leads:
	case claimed > r.left:
		r.Warnf("the file is truncated: it holds %d samples of each lead where the header claims %d, and is read that far", r.left, claimed)
	case claimed < r.left:
		r.Warnf("the file holds %d samples of each lead where the header claims %d, and is read in full", r.left, claimed)
	}
	r.info = record.Info{Format: "ISHNE", FrameRate: float64(h.short(atRate, 0)), Frames: r.left, Start: h.start()}
	for i := range int(leads) {
		r.info.Signals = append(r.info.Signals, h.signal(i))
	}
	if err := r.info.Check(); err != nil {
		return nil, err
	}
	r.in = bufio.NewReaderSize(io.NewSectionReader(file, offset, size-offset), 1<<16)
	return r, nil
}

func (r *reader) Info() record.Info { return r.info }

func (r *reader) Read(columns [][]float32, frames int) (int, error) {
	if frames = int(min(int64(frames), r.left)); frames == 0 {
		return 0, io.EOF
	}
	frameBytes := 2 * len(r.info.Signals)
	for done := 0; done < frames; {
		n := min(frames-done, r.in.Size()/frameBytes)
		raw, err := r.in.Peek(n * frameBytes)
		if err != nil {
			return 0, fmt.Errorf("reading samples: %w", err)
		}
		for i, column := range columns {
			if column != nil { // the lowest value marks a lead fault
				record.Decode16(column[done:done+n], raw[2*i:], len(columns), 0, 1/r.info.Signals[i].Gain, true)
			}
		}
		_, _ = r.in.Discard(len(raw)) // they are buffered
		done += n
	}
	r.left -= int64(frames)
	return frames, nil
}
