//go:build linux

package main

import (
	"context"
	"fmt"
	"strings"

	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// The runtime is timed on a chain of as many operators as monitor has, which only pass each block on.
const (
	chainLength = 8
	chainBlocks = 300_000
)

type relay struct {
	pipeline.Base
	out *pipeline.Output
}

func (r *relay) Block(block *ecg.Block) {
	copy(r.out.Extend(block.Start, block.Len())[0], block.Columns[0])
}

// perHop returns the nanoseconds of CPU per block and operator.
func perHop(run func() error) (float64, error) {
	began := cpuSeconds()
	err := run()
	return (cpuSeconds() - began) / chainBlocks / chainLength * 1e9, err
}

func runChain() error {
	var config strings.Builder
	config.WriteString("runtime: {workers: 1}\nsources: {n0: {type: bench}}\noperators:\n")
	for i := range chainLength {
		fmt.Fprintf(&config, "  n%d: {type: relay, inputs: [n%d]}\n", i+1, i)
	}
	graph, err := pipeline.Load(pipeline.Registry{
		source(func(_ context.Context, host *pipeline.Host) error {
			feed, err := host.Open(pipeline.FeedOptions{Patient: "p", Formats: wardFormats()})
			block := [][]float32{make([]float32, blockSamples)}
			for i := int64(0); i < chainBlocks && err == nil; i++ {
				err = feed.Write(0, i*blockSamples, block)
			}
			return err
		}),
		pipeline.DefineOperator(pipeline.Spec{Type: "relay", Needs: ecg.Signal, Makes: ecg.Signal},
			func(_ *struct{}, env *pipeline.Env) (pipeline.Operator, error) {
				return &relay{out: env.Output(*env.Format(ecg.Signal))}, nil
			}),
	}, pipeline.Config{Name: "chain", YAML: []byte(config.String())})
	if err != nil {
		return err
	}
	return pipeline.New(graph, pipeline.Options{}).Run(context.Background())
}

// runChannels is the baseline. It has the easier job, as it passes on a pointer and copies nothing.
func runChannels(capacity int) error {
	first := make(chan any, capacity)
	last := first
	for range chainLength {
		in, out := last, make(chan any, capacity)
		go func() {
			defer close(out)
			for element := range in {
				out <- element.(*ecg.Block)
			}
		}()
		last = out
	}
	go func() {
		defer close(first)
		block := &ecg.Block{}
		for range chainBlocks {
			first <- block
		}
	}()
	for range last {
	}
	return nil
}

func benchRuntime(s *session) error {
	var ours, unbuffered, buffered series
	for range s.rounds {
		cost, err := perHop(runChain)
		if err != nil {
			return err
		}
		plain, _ := perHop(func() error { return runChannels(0) })
		roomy, _ := perHop(func() error { return runChannels(64) })
		ours, unbuffered, buffered = append(ours, cost), append(unbuffered, plain), append(buffered, roomy)
	}
	row("Runtime, per block and operator", ours.spread(" ns"), fmt.Sprintf("%s of unbuffered channels' %.3g ns; %s of buffered ones' %.3g ns",
		ours.over(unbuffered).spread(""), unbuffered.median(), ours.over(buffered).spread(""), buffered.median()))
	return nil
}
