//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"time"

	"github.com/ecgflow/ecgflow/pipeline"
)

// budget is the most that a config may cost.
type budget struct {
	config string
	// samples is the block's length: a live one, or a recording's.
	samples int
	// steps of the calibration loop per second of signal.
	steps float64
}

// Each limit is 1.5 to 2 times what was measured, which leaves room for other processors and for neighbours.
var budgets = []budget{
	{"qrs", 60 * wardRate, 32000},
	{"monitor", blockSamples, 56000},
	{"holter", 60 * wardRate, 43000},
}

const (
	maxRuntimeSteps = 70 // per block and operator
	// maxAllocations is per block, beyond one for each event. It allows for the maps that episodes carry.
	maxAllocations = 0.15
	// maxRuntimeAllocations is per block, where there are no events. It allows for starting the engine.
	maxRuntimeAllocations = 0.05
	guardPatients         = 60
	guardSeconds          = 300
	guardRounds           = 5
)

// calibrate returns the nanoseconds of CPU for one step of a loop that does what
// operators do: loads, stores, multiplications and a branch, in a small table.
func calibrate() float64 {
	const steps = 20_000_000
	var table [1024]float32
	sum, began := float32(0), cpuSeconds()
	for i := range steps {
		v := table[i%len(table)]*0.5 + float32(i&7)
		if table[(i*7+1)%len(table)] = v; v > 3 {
			sum = sum*0.99 + v
		}
	}
	runtime.KeepAlive(sum)
	return (cpuSeconds() - began) / steps * 1e9
}

// leastSteps compares processor times, and the best round of each, since a
// busy machine only ever adds to them.
func leastSteps(nanoseconds func() (float64, error)) (float64, error) {
	var costs, steps series
	for range guardRounds {
		cost, err := nanoseconds()
		if err != nil {
			return 0, err
		}
		costs, steps = append(costs, cost), append(steps, calibrate())
	}
	return slices.Min(costs) / slices.Min(steps), nil
}

type cost struct{ nanoseconds, allocations float64 }

// measure returns the time per second of signal, and the allocations per block that events do not explain.
func (b budget) measure(s *session) (c cost, err error) {
	var memory [2]runtime.MemStats
	var cpu [2]float64
	var events [2]int64
	counted := 0
	play := func(ctx context.Context, host *pipeline.Host) (err error) {
		players := s.players(guardPatients)
		for i := range players {
			if players[i].feed, err = host.Open(pipeline.FeedOptions{Patient: fmt.Sprint(i), Formats: wardFormats()}); err != nil {
				return err
			}
		}
		for stage, seconds := range []int{60, 60 + guardSeconds} {
			for i := range players {
				for p := &players[i]; p.sent < seconds*wardRate && err == nil; counted += stage {
					err = p.send(min(b.samples, seconds*wardRate-p.sent))
				}
			}
			if err = errors.Join(err, players[0].feed.Sync(ctx)); err != nil {
				return err
			}
			cpu[stage] = cpuSeconds()
			runtime.ReadMemStats(&memory[stage])
			events[stage] = settledEvents(host.Engine())
		}
		return nil
	}
	err = runAlone(b.config, play, func(*pipeline.Record) {})
	c.nanoseconds = (cpu[1] - cpu[0]) / guardPatients / guardSeconds * 1e9
	c.allocations = (float64(memory[1].Mallocs-memory[0].Mallocs) - float64(events[1]-events[0])) / float64(counted)
	return c, err
}

func guard(s *session) error {
	if err := s.readTapes(); err != nil {
		return err
	}
	var failures []error
	check := func(measure string, got, limit float64, unit string) {
		row("Guard: "+measure, fmt.Sprintf("%.4g %s", got, unit), fmt.Sprintf("limit %g", limit))
		if got > limit {
			failures = append(failures, fmt.Errorf("%s: %.4g %s is over the limit of %g", measure, got, unit, limit))
		}
	}
	for _, b := range budgets {
		var last cost
		steps, err := leastSteps(func() (_ float64, err error) {
			last, err = b.measure(s)
			return last.nanoseconds, err
		})
		if err != nil {
			return err
		}
		check("`"+b.config+"`", steps, b.steps, "steps a second of signal")
		if b.samples == blockSamples {
			check("`"+b.config+"`", last.allocations, maxAllocations, "allocations a block, beyond one an event")
		}
	}
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	steps, err := leastSteps(func() (float64, error) { return perHop(runChain) })
	runtime.ReadMemStats(&after)
	check("the runtime", float64(after.Mallocs-before.Mallocs)/guardRounds/chainBlocks, maxRuntimeAllocations, "allocations a block")
	check("the runtime", steps, maxRuntimeSteps, "steps a block and operator")
	return errors.Join(append(failures, err)...)
}

// settledEvents returns the events that operators have emitted, once the idle engine has counted them.
func settledEvents(engine *pipeline.Engine) (events int64) {
	time.Sleep(300 * time.Millisecond)
	traffic := engine.Traffic()
	for _, node := range engine.Graph().Nodes() {
		if node.Role == pipeline.RoleOperator {
			events += traffic[node.Name].Events
		}
	}
	return events
}
