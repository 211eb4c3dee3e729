package rate

import (
	"math"

	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// signal follows the state of the best lead.
type signal struct {
	state               ecg.LeadState
	readableFrom        float64 // the end of the last noise, loss or VF
	cleanFrom           float64 // the same but for missing samples, which beats mark themselves
	lostFrom            float64 // NaN unless no lead has samples
	flatFrom, flatUntil float64 // the last stretch of flat signal
}

// newSignal takes a stream without a quality operator for flat throughout, since its beats must be trusted.
func newSignal(judged bool) signal {
	s := signal{readableFrom: math.Inf(-1), cleanFrom: math.Inf(-1), lostFrom: math.NaN(), flatFrom: math.Inf(-1), flatUntil: math.Inf(1)}
	if judged {
		s.flatUntil = math.Inf(-1)
	}
	return s
}

func (s *signal) update(q ecg.Quality) {
	was := *s
	if s.state = q.Best(); was.poor() && !s.poor() {
		s.readableFrom = max(s.readableFrom, q.T)
	}
	if was.misleading() && !s.misleading() {
		s.cleanFrom = max(s.cleanFrom, q.T)
	}
	if s.state == ecg.Flat && was.state != ecg.Flat {
		s.flatFrom, s.flatUntil = q.T, math.Inf(1)
	} else if s.state != ecg.Flat && was.state == ecg.Flat {
		s.flatUntil = q.T
	}
	if !s.lost() {
		s.lostFrom = math.NaN()
	} else if !was.lost() {
		s.lostFrom = q.T
	}
}

// resume notes that VF ended at second t.
func (s *signal) resume(t float64) {
	s.readableFrom, s.cleanFrom = max(s.readableFrom, t), max(s.cleanFrom, t)
}

func (s *signal) beatsTrustedSince(t float64) bool { return !s.misleading() && t >= s.cleanFrom }

// misleading reports whether beats may be false, or missed without a gap to show it.
func (s *signal) misleading() bool { return s.poor() && s.state != ecg.Missing }

func (s *signal) poor() bool { return s.state != ecg.Good && s.state != ecg.Flat }
func (s *signal) lost() bool { return s.state >= ecg.Detached }

// longLossKnownAt returns when the present loss will be known to be more than brief, or NaN if there is none.
func (s *signal) longLossKnownAt() float64 {
	const windowSeconds = 1.5 // quality tells of a second once it is over
	return s.lostFrom + briefLossSeconds + windowSeconds
}
