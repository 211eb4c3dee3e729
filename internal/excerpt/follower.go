// Package excerpt cuts the signal around beats and turns it into the inputs of classifiers.
// The operators and the training recipes both go through it.
package excerpt

import (
	"math"
	"slices"

	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// localIntervals is how many intervals on each side of a beat make its local mean.
const localIntervals = 5

// Reach is what must be known around a beat, in seconds.
type Reach struct {
	Before, After float64 // of signal
	Beats         float64 // of later beats
}

// Beat is a beat with the intervals around it, in seconds. Each is 0 where it is not known.
type Beat struct {
	ecg.Beat
	NextRR, LocalRR float64
	MeanRR          float64 // of the stream so far
}

// Follower is the part of an operator that holds each beat until all within its reach is known.
type Follower struct {
	env     *pipeline.Env
	rate    float64
	horizon float64 // Reach.Beats
	delay   float64 // from a beat until it is handed on
	each    func(Beat)
	history *pipeline.History
	waiting []ecg.Beat

	recent        [localIntervals]float64
	intervals     int
	totalSeconds  float64
	raw, detail   []float32
	approximation []float32
}

// NewFollower states the operator's look-ahead. It calls each for every beat in order, which may then read the signal.
func NewFollower(env *pipeline.Env, reach Reach, each func(Beat)) *Follower {
	format := env.Format(ecg.Signal)
	rounding := 3 / format.Rate
	delay := env.Lag(ecg.Signal) + reach.After + rounding
	if reach.Beats > 0 {
		delay = max(delay, env.Lag(ecg.Beats)+reach.Beats+rounding)
	}
	env.LookAhead(max(0, delay-env.Lag(ecg.Signal|ecg.Beats)))
	return &Follower{env: env, rate: format.Rate, horizon: reach.Beats, delay: delay, each: each,
		history: pipeline.NewHistory(format, max(delay, env.Lag(ecg.Beats))+reach.Before+rounding)}
}

// Block keeps the signal.
func (f *Follower) Block(block *ecg.Block) {
	if block.Format.Kind == ecg.Signal {
		f.history.Add(block)
	}
}

// Event takes a beat, and ignores other events.
func (f *Follower) Event(event ecg.Event) {
	if beat, ok := event.(ecg.Beat); ok {
		f.waiting = append(f.waiting, beat)
		f.Tick(f.env.Now())
	}
}

// Tick hands on the beats that are due.
func (f *Follower) Tick(now float64) {
	const clockStep = 1e-9 // s
	for len(f.waiting) > 0 && f.waiting[0].T+f.delay <= now+clockStep {
		f.release()
	}
	if len(f.waiting) > 0 {
		f.env.WakeAt(f.waiting[0].T + f.delay)
	}
}

// Flush hands on the rest.
func (f *Follower) Flush() {
	for len(f.waiting) > 0 {
		f.release()
	}
}

// Read fills dst with a lead from second start on. What is missing or out of reach is NaN.
func (f *Follower) Read(dst []float32, column int, start float64) {
	f.history.Read(dst, column, int64(math.Round(start*f.rate)))
}

func (f *Follower) release() {
	beat := Beat{Beat: f.waiting[0]}
	f.waiting = slices.Delete(f.waiting, 0, 1)
	if beat.RR > 0 {
		f.recent[f.intervals%localIntervals] = beat.RR
		f.intervals++
		f.totalSeconds += beat.RR
	}
	beat.MeanRR = f.totalSeconds / float64(max(f.intervals, 1))
	sum, count := 0.0, min(f.intervals, localIntervals)
	for _, rr := range f.recent {
		sum += rr
	}
	for i, later := range f.waiting {
		if i == localIntervals || later.RR == 0 || later.T > beat.T+f.horizon {
			break
		}
		if i == 0 {
			beat.NextRR = later.RR
		}
		sum, count = sum+later.RR, count+1
	}
	beat.LocalRR = sum / float64(max(count, 1))
	f.each(beat)
}
