package pipelinetest

import (
	"cmp"
	"context"
	"math"

	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

type playback struct{}

func (in Input) source() pipeline.Component {
	spec := pipeline.Spec{Type: "test_input", Makes: ecg.Samples | ecg.Beats}
	return pipeline.DefineSource(spec, func(_ context.Context, _ *playback, host *pipeline.Host) error {
		options := pipeline.FeedOptions{Patient: "test", Beats: len(in.Beats) > 0 || len(in.Streams) == 0}
		for _, s := range in.Streams {
			options.Formats = append(options.Formats, s.Format)
		}
		feed, err := host.Open(options)
		if err != nil {
			return err
		}
		return in.play(feed, options.Beats)
	})
}

func (in Input) play(feed *pipeline.Feed, withBeats bool) error {
	begin, end := math.Inf(1), in.Seconds
	for _, s := range in.Streams {
		begin = min(begin, float64(s.Start)/s.Format.Rate)
		end = max(end, float64(s.Start+int64(len(s.Columns[0])))/s.Format.Rate)
	}
	beats := in.Beats
	if len(beats) > 0 {
		begin, end = min(begin, beats[0].T), max(end, beats[len(beats)-1].T)
	}
	written := make([]int, len(in.Streams))
	for t := min(begin, end); ; {
		t += cmp.Or(in.Block, 1)
		for i, s := range in.Streams {
			upTo := max(written[i], min(len(s.Columns[0]), int(int64(t*s.Format.Rate)-s.Start)))
			block := make([][]float32, len(s.Columns))
			for lead, column := range s.Columns {
				block[lead] = column[written[i]:upTo]
			}
			if err := feed.Write(i, s.Start+int64(written[i]), block); err != nil {
				return err
			}
			written[i] = upTo
		}
		for ; len(beats) > 0 && beats[0].T <= t; beats = beats[1:] {
			if err := feed.Emit(beats[0]); err != nil {
				return err
			}
		}
		if withBeats {
			if err := feed.Advance(min(t, end)); err != nil {
				return err
			}
		}
		if t > end+1 {
			return nil
		}
	}
}

func (r *Result) sink(name string, kinds ecg.Kind) pipeline.Component {
	return pipeline.DefineSink(pipeline.Spec{Type: name, Accepts: kinds},
		func(*playback, *pipeline.Host) (pipeline.Sink, error) { return collector{r}, nil })
}

type collector struct{ result *Result }

func (c collector) Write(record *pipeline.Record) error {
	c.result.Add(record)
	return nil
}

// Add copies what a sink is told about the patient into the result.
func (r *Result) Add(record *pipeline.Record) {
	switch {
	case record.Begin && len(record.Formats) > 0 && r.Streams == nil:
		for _, format := range record.Formats {
			r.Streams = append(r.Streams, Stream{Format: *format, Columns: make([][]float32, len(format.Leads))})
		}
	case record.Block != nil:
		s := &r.Streams[record.Block.Stream]
		if s.Columns[0] == nil {
			s.Start = record.Block.Start
		}
		for i, column := range record.Block.Columns {
			s.Columns[i] = append(s.Columns[i], column...)
		}
	case record.Event != nil:
		r.Events, r.Known = append(r.Events, record.Event), append(r.Known, record.Now)
	}
}

func (collector) Flush() error { return nil }
func (collector) Close() error { return nil }
