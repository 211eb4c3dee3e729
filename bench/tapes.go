//go:build linux

package main

import (
	"context"
	"log/slog"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ecgflow/ecgflow"
	"github.com/ecgflow/ecgflow/configs"
	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/internal/eval/score"
	"github.com/ecgflow/ecgflow/internal/formats"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// A ward's patients have one lead at 250 Hz, in blocks of 200 ms.
const (
	wardRate        = 250
	blocksPerSecond = 5
	blockSamples    = wardRate / blocksPerSecond
)

func wardFormats() []ecg.Format {
	return []ecg.Format{{Kind: ecg.Signal, Rate: wardRate, Leads: []string{"ii"}, Unit: "mV"}}
}

// readTape returns a record's first lead at the ward's rate, in whole seconds.
func readTape(path string) ([]float32, error) {
	info, columns, err := formats.Load(path, formats.Options{})
	if err != nil {
		return nil, err
	}
	resampler, err := (&dsp.Resamplers{To: wardRate}).New(info.Signals[0].Rate)
	if err != nil {
		return nil, err
	}
	tape := resampler.Process(nil, columns[0])
	return tape[:len(tape)/wardRate*wardRate], nil
}

// readTapes reads real records with their share of ectopy and AF (mitdb), VF (cudb) and noise (nstdb).
func (s *session) readTapes() error {
	if s.tapes != nil {
		return nil
	}
	for _, database := range []string{"mitdb", "cudb", "nstdb"} {
		names, err := score.Records(filepath.Join(s.data, database))
		if err != nil {
			return err
		}
		for _, name := range slices.DeleteFunc(names, func(name string) bool { return strings.Contains("bw em ma", name) }) {
			tape, err := readTape(filepath.Join(s.data, database, name))
			if err != nil {
				return err
			}
			s.tapes = append(s.tapes, tape)
		}
	}
	return nil
}

// player writes one patient's blocks, going round a tape.
type player struct {
	feed   *pipeline.Feed
	tape   []float32
	offset int
	sent   int
	block  [1][]float32
}

// players puts each patient at a random second of all the tapes.
func (s *session) players(count int) []player {
	total := 0
	for _, tape := range s.tapes {
		total += len(tape)
	}
	random := rand.New(rand.NewPCG(1, 1))
	players := make([]player, count)
	for i := range players {
		tape, offset := 0, random.IntN(total/wardRate)*wardRate
		for ; offset >= len(s.tapes[tape]); tape++ {
			offset -= len(s.tapes[tape])
		}
		players[i] = player{tape: s.tapes[tape], offset: offset}
	}
	return players
}

func (p *player) send(samples int) error {
	from := (p.offset + p.sent) % len(p.tape)
	p.block[0] = p.tape[from:min(from+samples, len(p.tape))]
	start := p.sent
	p.sent += len(p.block[0])
	return p.feed.Write(0, int64(start), p.block[:])
}

// source returns a source of the type bench.
func source(play func(context.Context, *pipeline.Host) error) pipeline.Component {
	return pipeline.DefineSource(pipeline.Spec{Type: "bench", Makes: ecg.Signal},
		func(ctx context.Context, _ *struct{}, host *pipeline.Host) error { return play(ctx, host) })
}

// observer is a sink of the type bench.
type observer func(*pipeline.Record)

func (o observer) component() pipeline.Component {
	return pipeline.DefineSink(pipeline.Spec{Type: "bench", Accepts: ecg.Events},
		func(*struct{}, *pipeline.Host) (pipeline.Sink, error) { return o, nil })
}

func (o observer) Write(record *pipeline.Record) error {
	o(record)
	return nil
}

func (observer) Flush() error { return nil }
func (observer) Close() error { return nil }

// newEngine prepares a config that may extend an embedded one.
func newEngine(text string, options pipeline.Options, components ...pipeline.Component) (*pipeline.Engine, error) {
	config, err := configs.Find("monitor")
	if err != nil {
		return nil, err
	}
	config.Name, config.YAML = "bench", []byte(text)
	graph, err := pipeline.Load(append(ecgflow.Components(), components...), config)
	if err != nil {
		return nil, err
	}
	options.Logger = slog.New(slog.DiscardHandler)
	return pipeline.New(graph, options), nil
}

// runAlone runs an embedded config on one worker, between the given source and sink.
func runAlone(config string, play func(context.Context, *pipeline.Host) error, watch observer) error {
	engine, err := newEngine("extends: "+config+"\nruntime: {workers: 1}\nsources: {ecg: {type: bench}}\nsinks: {screen: {type: bench}, report: null}",
		pipeline.Options{}, source(play), watch.component())
	if err != nil {
		return err
	}
	return engine.Run(context.Background())
}
