// Package pulse finds single pulses in a photoplethysmogram or an arterial
// pressure wave. A pulse may overrule an alarm, so it would rather miss one than
// invent one: it learns the patient's usual pulse from a run of like upstrokes,
// and reports only those that resemble it.
//
// It cannot tell a heartbeat from anything else that moves blood as steadily,
// such as chest compressions or a balloon pump.
package pulse

import (
	"fmt"

	"github.com/ecgflow/ecgflow/internal/dsp"
)

const (
	// LeastRate is the lowest sampling rate that shows the shape of a pulse, in hertz.
	LeastRate = 16
	// LookAhead is the most seconds from an upstroke to its report.
	LookAhead = 0.7

	hz          = 50   // the rate at which the wave is examined
	stepSeconds = 0.04 // how much input is gathered before that
)

// A slow input gets a shorter filter, since each of its samples is a long wait.
var (
	fromFast = dsp.Resamplers{To: hz, ZeroCrossings: 3}
	fromSlow = dsp.Resamplers{To: hz, ZeroCrossings: 2}
)

// An Event is a pulse, or word that there is none.
type Event struct {
	// Pulseless is set once a second while a wave that had a steady pulse is
	// readable and has been nearly still for 2 s or more.
	Pulseless bool
	// T is the second of the steepest upstroke, or if Pulseless the present.
	T float64
	// Span is the seconds since the last pulse. A pulse has 0 if it is the first
	// of the stream or the first after a gap.
	Span float64
	// Height is a share of the usual pulse's.
	Height float64
	// Consecutive says that nothing within Span could have been another pulse.
	Consecutive bool
}

// A Finder follows one channel. It takes single samples, so blocks cannot affect it.
type Finder struct {
	rate      float64
	resampler *dsp.Resampler
	next      int64 // the index of the next input sample
	started   bool

	pending, resampled []float32
	events             []Event

	wave    wave
	tracker tracker
	still   stillness
}

// New returns a finder for a wave sampled at rate. mmHg says that it is a
// pressure in that unit, so that its level means something too.
func New(rate float64, mmHg bool) (*Finder, error) {
	if !(rate >= LeastRate) {
		return nil, fmt.Errorf("it needs a pulse wave of at least %d Hz, and is given %g Hz", LeastRate, rate)
	}
	resamplers := &fromFast
	if rate < 2*LeastRate {
		resamplers = &fromSlow
	}
	resampler, err := resamplers.New(rate)
	if err != nil {
		return nil, err
	}
	return &Finder{
		rate: rate, resampler: resampler,
		pending: make([]float32, 0, max(1, int(rate*stepSeconds))),
		tracker: tracker{mmHg: mmHg},
	}, nil
}

// Add takes the sample with the given index, which follows the last one's, and
// returns what it decides. The result is valid until the next call.
func (f *Finder) Add(index int64, v float32) []Event {
	if !f.started {
		f.started, f.wave.next = true, f.resampler.StartAt(index)
	}
	f.next = index + 1
	if f.pending = append(f.pending, v); len(f.pending) < cap(f.pending) {
		return nil
	}
	return f.examine(f.resampler.Process(f.resampled[:0], f.pending))
}

// Flush ends the stream, and returns what its last samples decide.
func (f *Finder) Flush() []Event {
	return f.examine(f.resampler.Flush(f.resampler.Process(f.resampled[:0], f.pending)))
}

func (f *Finder) examine(resampled []float32) []Event {
	f.pending, f.resampled, f.events = f.pending[:0], resampled, f.events[:0]
	for _, v := range resampled {
		if !f.wave.add(v) {
			f.tracker.interrupt()
			f.still = stillness{}
			continue
		}
		if u, ok := f.wave.upstroke(); ok {
			if event, ok := f.tracker.judge(&u); ok {
				f.events = append(f.events, event)
			}
		}
		if t := &f.tracker; t.usual.height > 0 && f.still.add(&f.wave, &t.usual) && t.lost(&f.wave) && f.still.due() {
			now := float64(f.next) / f.rate
			f.events = append(f.events, Event{Pulseless: true, T: now, Span: now - t.last.t})
		}
	}
	return f.events
}

// stillness times how long the wave has been readable and without pulses.
type stillness struct {
	samples int // for which it has been so
	said    int // samples, when that was last reported
}

// add takes the wave's newest sample, and reports whether it has been still for long enough.
func (s *stillness) add(w *wave, usual *upstroke) bool {
	// Shares of the usual pulse. Pressure goes on falling after the last beat, so a fall may be steeper.
	const steepestRise, steepestFall, clippedRange, constantRange = 0.15, 0.25, 1e-4, 0.01
	const clippedSamples, constantSamples = hz * 6 / 10, hz * 3 / 2
	slope := usual.sign * w.slope[kept-1] / usual.steepness
	if slope > steepestRise || slope < -steepestFall || w.extent(clippedSamples) <= clippedRange*usual.height {
		*s = stillness{}
		return false
	}
	s.samples++
	// A monitor without a sensor sends a constant, of which the last bit may flicker.
	return s.samples >= kept && w.extent(constantSamples) > constantRange*usual.height
}

// due is true once a second.
func (s *stillness) due() bool {
	if s.samples-s.said < hz {
		return false
	}
	s.said = s.samples
	return true
}
