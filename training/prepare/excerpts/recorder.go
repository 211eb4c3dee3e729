package main

import (
	"errors"
	"fmt"

	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/internal/formats/npy"
	"github.com/ecgflow/ecgflow/internal/methods/excerpt"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

const (
	tileSeconds = float64(excerpt.SegmentSamples) / excerpt.RateHz
	tileHop     = 0.9 * tileSeconds // Ferretti's overlap of 10 %
	// Tracks are large, and a few segments of each recording are enough for their correlations.
	trackHop    = 100 * tileHop
	trackWindow = 17 // samples
)

// A recorder stands in a classifier's place and writes its inputs.
type recorder struct {
	leads, recording int
	row              []float32
	inputs, places   *npy.Writer
	err              error
}

type opener func(*pipeline.Env) pipeline.Operator

// choose returns the values per lead of a view, and what records it.
func (r *recorder) choose(name string) (int, opener) {
	switch name {
	case "stretched":
		return r.beats(excerpt.Stretched(excerpt.BeatSamples))
	case "patch":
		return r.beats(excerpt.Stretched(excerpt.PatchSamples))
	case "segment":
		return r.beats(excerpt.Segment())
	case "statistics":
		return r.beats(excerpt.SegmentStatistics())
	case "cycle":
		return r.beats(excerpt.Cycle())
	case "features":
		return r.beats(excerpt.Features())
	case "tile":
		return r.tiles(excerpt.SegmentSamples, tileHop, scaled)
	case "tile_statistics":
		return r.tiles(excerpt.StatisticCount, tileHop, excerpt.Statistics)
	case "tracks":
		return r.tiles(excerpt.SegmentSamples*(1+excerpt.StatisticCount), trackHop, tracks)
	}
	return 0, nil
}

func (r *recorder) open(env *pipeline.Env, open opener) (pipeline.Operator, error) {
	if leads := env.Format(ecg.Signal).Leads; len(leads) < r.leads {
		return nil, fmt.Errorf("%d leads are needed, and there are only %q", r.leads, leads)
	}
	return open(env), nil
}

func (r *recorder) write(t float64) {
	if r.err == nil {
		r.err = errors.Join(r.inputs.Write(r.row...), r.places.Write(float32(r.recording), float32(t)))
	}
}

func (r *recorder) beats(view excerpt.View) (int, opener) {
	return view.Size, func(env *pipeline.Env) pipeline.Operator {
		var f *excerpt.Follower
		f = excerpt.NewFollower(env, view.Reach, func(beat excerpt.Beat) {
			for lead := range r.leads {
				if !view.Fill(r.row[lead*view.Size:][:view.Size], f, lead, beat) {
					return
				}
			}
			r.write(beat.T)
		})
		return f
	}
}

// tiles records segments that take no notice of beats. Their time is that of their middle.
func (r *recorder) tiles(size int, hop float64, describe func(dst, x []float32)) (int, opener) {
	return size, func(env *pipeline.Env) pipeline.Operator {
		return &tiler{windows: pipeline.NewWindows(env, env.Format(ecg.Signal), tileSeconds, hop), each: func(window *ecg.Block) {
			for lead, x := range window.Columns[:r.leads] {
				if dsp.FirstGap(x) < len(x) {
					return
				}
				describe(r.row[lead*size:][:size], x)
			}
			r.write(window.Time(len(window.Columns[0]) / 2))
		}}
	}
}

type tiler struct {
	pipeline.Base
	windows *pipeline.Windows
	each    func(*ecg.Block)
}

func (t *tiler) Block(block *ecg.Block) { t.windows.Add(block, t.each) }

func scaled(dst, x []float32) { excerpt.Span(dst[:copy(dst, x)]) }

// tracks writes the scaled segment and then, for each of its samples, the statistics of a window around it.
func tracks(dst, x []float32) {
	segment, statistics := dst[:len(x)], dst[len(x):]
	scaled(segment, x)
	for i := range segment {
		excerpt.Statistics(statistics[i*excerpt.StatisticCount:], segment[max(0, i-trackWindow/2):min(len(x), i+trackWindow/2+1)])
	}
}
