package wire

import "math"

// What a framing's measure returns in place of a length.
const (
	needMore = 0
	noFrame  = -1
)

// maxCountedLossSeconds is the longest loss taken on a counter's word. A longer
// jump is more likely a restart, and is left for the host's clock to measure.
const maxCountedLossSeconds = 5

// framing is the part of a binary protocol that differs between devices.
type framing interface {
	// measure returns the length of the valid frame that starts data, needMore
	// or noFrame. It is locked if the previous frame ended just before.
	measure(data []byte, locked bool) int
	// counter returns a frame's sequence number and the value at which that
	// wraps, which is 0 if there is none.
	counter(frame []byte) (number, modulus int64)
	unpack(frame []byte, out *Batch)
}

// scanner finds frames in a stream of bytes and marks those that are missing.
type scanner struct {
	framing  framing
	channels *channelSet
	packets  bool // no frame spans two calls

	pending []byte
	started bool
	skipped int   // bytes since the last frame
	number  int64 // of the last frame
}

func (s *scanner) Decode(data []byte, out *Batch) {
	s.pending = append(s.pending, data...)
	rest := s.pending
	for len(rest) > 0 {
		length := s.framing.measure(rest, s.started && s.skipped == 0)
		if length == needMore && !s.packets {
			break
		}
		if length <= 0 {
			rest = rest[1:]
			s.skipped++
			out.Garbage++
			continue
		}
		number, modulus := s.framing.counter(rest[:length])
		if s.started {
			s.channels.addLost(out, s.missing(number, modulus, length))
		}
		s.framing.unpack(rest[:length], out)
		rest, s.started, s.skipped, s.number = rest[length:], true, 0, number
	}
	s.pending = append(s.pending[:0], rest...)
}

// missing judges how many frames were lost before the one with this number.
func (s *scanner) missing(number, modulus int64, length int) int {
	frames := math.Ceil(float64(s.skipped) / float64(length))
	// A number that repeats is a stuck counter, not the loss of a whole turn.
	if modulus > 0 && number != s.number {
		counted := float64(((number-s.number-1)%modulus + modulus) % modulus)
		turns := max(0, math.Round((frames-counted)/float64(modulus)))
		frames = counted + turns*float64(modulus)
	}
	if frames*float64(s.channels.rowsPerFrame(0)) > maxCountedLossSeconds*s.channels.streams[0].Rate {
		return 1
	}
	return int(frames)
}
