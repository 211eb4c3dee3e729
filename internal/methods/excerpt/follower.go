// Package excerpt cuts the signal around beats and turns it into the inputs of classifiers.
// The operators and the training recipes both go through it.
package excerpt

import (
	"math"
	"slices"

	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

const (
	// localIntervals is how many intervals on each side of a beat make its local mean.
	localIntervals = 5
	// mostWaiting bounds the beats held while their signal fails to come. It is 5 minutes at 400 a minute.
	mostWaiting = 2000
)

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
	pipeline.Base
	env     *pipeline.Env
	rate    float64
	horizon float64 // Reach.Beats
	delay   float64 // how far the signal must be past a beat
	each    func(Beat)
	history *pipeline.History
	waiting []ecg.Beat
	piece   ecg.Block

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
	beatsBehind := env.Lag(ecg.Beats) - env.Lag(ecg.Signal) // negative if the signal trails
	delay := reach.After + rounding
	if reach.Beats > 0 {
		delay = max(delay, beatsBehind+reach.Beats+rounding)
	}
	env.LookAhead(max(0, delay-max(beatsBehind, 0)) + rounding)
	return &Follower{env: env, rate: format.Rate, horizon: reach.Beats, delay: delay, each: each,
		history: pipeline.NewHistory(format, max(delay, env.Lag(ecg.Beats))+reach.Before+rounding),
		piece:   ecg.Block{Format: format, Columns: make([][]float32, len(format.Leads))}}
}

// Block stops wherever a beat is due, as a long block would push its signal out of the history.
func (f *Follower) Block(block *ecg.Block) {
	for start := block.Start; start < block.End(); {
		end := block.End()
		if len(f.waiting) > 0 {
			end = min(end, max(f.due(), start+1))
		}
		f.piece.Start = start
		for i, column := range block.Columns {
			f.piece.Columns[i] = column[start-block.Start : end-block.Start]
		}
		f.history.Add(&f.piece)
		f.env.Reached(float64(end) / f.rate)
		f.releaseUpTo(end)
		start = end
	}
}

// Event takes a beat, and ignores other events.
func (f *Follower) Event(event ecg.Event) {
	if beat, ok := event.(ecg.Beat); ok {
		f.waiting = append(f.waiting, beat)
		f.releaseUpTo(f.history.End())
	}
}

// Flush hands on the rest.
func (f *Follower) Flush() { f.releaseUpTo(math.MaxInt64) }

// due is the index that the signal must reach for the first waiting beat.
func (f *Follower) due() int64 { return int64(math.Ceil((f.waiting[0].T + f.delay) * f.rate)) }

func (f *Follower) releaseUpTo(reached int64) {
	for len(f.waiting) > 0 && (f.due() <= reached || len(f.waiting) > mostWaiting) {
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
