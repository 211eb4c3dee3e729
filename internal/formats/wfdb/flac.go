package wfdb

import (
	"bufio"
	"errors"
	"fmt"
	"io"

	"github.com/mewkiz/flac/frame"
)

// errDamaged marks a file that cannot be decoded past some point.
var errDamaged = errors.New("damaged FLAC data")

// flacFile reads formats 508, 516 and 524: a FLAC channel per signal.
type flacFile struct {
	in                 *bufio.Reader
	channels, perFrame int
	skip               int64 // samples before the record starts
	block              *frame.Frame
	next, end          int // unread samples of the block
}

func newFLACFile(r io.Reader, specs []SignalSpec) (*flacFile, error) {
	f := &flacFile{in: bufio.NewReader(r), channels: len(specs), perFrame: specs[0].PerFrame, skip: specs[0].Offset}
	for _, s := range specs {
		if s.PerFrame != f.perFrame {
			return nil, errors.New("the signals of one FLAC file must share a rate")
		}
	}
	var head [4]byte
	if _, err := io.ReadFull(f.in, head[:]); err != nil || string(head[:]) != "fLaC" {
		return nil, errors.New("not a FLAC file, as the header says it is")
	}
	// The metadata is passed over unparsed: the header says all that is needed.
	for last := false; !last; {
		_, err := io.ReadFull(f.in, head[:])
		if err == nil {
			_, err = f.in.Discard(int(head[1])<<16 | int(head[2])<<8 | int(head[3]))
		}
		if err != nil {
			return nil, errors.New("the FLAC metadata claims more than the file holds")
		}
		last = head[0]&0x80 != 0
	}
	return f, nil
}

// read fills dst with whole WFDB frames, and returns their number.
func (f *flacFile) read(dst []int32) (int, error) {
	width := f.channels * f.perFrame
	for n := range len(dst) / f.channels {
		for f.next == f.end {
			if err := f.load(); err != nil {
				return n / f.perFrame, err
			}
		}
		at := n/f.perFrame*width + n%f.perFrame
		for c, channel := range f.block.Subframes {
			dst[at+c*f.perFrame] = channel.Samples[f.next]
		}
		f.next++
	}
	return len(dst) / width, nil
}

func (f *flacFile) load() (err error) {
	if _, err := f.in.Peek(1); err != nil {
		return err
	}
	defer func() {
		if recover() != nil { // the decoder trusts some fields of a block
			err = errDamaged
		}
	}()
	block, err := frame.Parse(f.in)
	if err != nil {
		return errDamaged
	}
	if len(block.Subframes) != f.channels {
		return fmt.Errorf("the FLAC file has %d channels where the header lists %d", len(block.Subframes), f.channels)
	}
	for _, channel := range block.Subframes {
		if len(channel.Samples) != int(block.BlockSize) {
			return errDamaged
		}
	}
	f.block, f.end = block, int(block.BlockSize)
	f.next = int(min(f.skip, int64(f.end)))
	f.skip -= int64(f.next)
	return nil
}
