package pipeline_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// recorder is a sink that keeps a line for each event, by patient.
type recorder struct {
	mutex  sync.Mutex
	lines  map[string][]string
	ids    []string
	before func(*pipeline.Record) error
}

func (r *recorder) component() pipeline.Component {
	return pipeline.DefineSink(pipeline.Spec{Type: "recorder", Accepts: ecg.Events},
		func(*none, *pipeline.Host) (pipeline.Sink, error) { return r, nil })
}

func (r *recorder) Write(record *pipeline.Record) error {
	if r.before != nil {
		if err := r.before(record); err != nil {
			return err
		}
	}
	r.mutex.Lock()
	defer r.mutex.Unlock()
	var line string
	switch e := record.Event.(type) {
	case ecg.Alert:
		line, r.ids = fmt.Sprint(e.Alarm, " ", e.State), append(r.ids, e.ID)
	case ecg.Measurement:
		line = fmt.Sprint(e.Name, " ", e.Value)
	case ecg.Episode:
		line = fmt.Sprint(e.Rhythm, " open=", e.Open, " cut=", e.Cut)
	case ecg.Beat:
		line = fmt.Sprint("beat ", e.T)
	default:
		return nil
	}
	if r.lines == nil {
		r.lines = map[string][]string{}
	}
	r.lines[record.Patient.ID] = append(r.lines[record.Patient.ID], line)
	return nil
}

func (*recorder) Flush() error { return nil }
func (*recorder) Close() error { return nil }

func (r *recorder) expect(t *testing.T, patient string, want ...string) {
	t.Helper()
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if got := r.lines[patient]; !slices.Equal(got, want) {
		t.Errorf("patient %q:\n got %q\nwant %q", patient, got, want)
	}
}

// counter measures the samples that it saw, and the missing ones, at its end.
var counter = define(pipeline.Spec{Type: "counter", Needs: ecg.Signal, Makes: ecg.Measurements, ManyStreams: true}, func(env *pipeline.Env) hooks {
	var seen, missing float64
	return hooks{
		block: func(b *ecg.Block) {
			for _, v := range b.Columns[0] {
				if seen++; math.IsNaN(float64(v)) {
					missing++
				}
			}
		},
		flush: func() {
			env.Emit(ecg.Measurement{Name: "seen", Value: seen})
			env.Emit(ecg.Measurement{Name: "missing", Value: missing})
		},
	}
})

// rig runs a config whose sources are functions of the test.
type rig struct {
	recorder
	registry pipeline.Registry
	engine   *pipeline.Engine
}

type namedPatients struct {
	Names []string `yaml:"names"`
}

func (n *namedPatients) Patients() []string { return n.Names }

func newRig(play func(ctx context.Context, host *pipeline.Host) error, more ...pipeline.Component) *rig {
	r := &rig{}
	source := pipeline.DefineSource(pipeline.Spec{Type: "script", Makes: ecg.Signal | ecg.Beats},
		func(ctx context.Context, _ *namedPatients, host *pipeline.Host) error { return play(ctx, host) })
	r.registry = slices.Concat(toys, more, pipeline.Registry{source, counter, r.component()})
	return r
}

func (r *rig) load(t *testing.T, config string) *pipeline.Graph {
	t.Helper()
	if !strings.Contains(config, "sources:") {
		config += "\nsources: {in: {type: script}}"
	}
	if !strings.Contains(config, "sinks:") {
		config += "\nsinks: {out: {type: recorder}}"
	}
	graph, err := pipeline.Load(r.registry, pipeline.Config{Name: "c.yaml", YAML: []byte(config)})
	if err != nil {
		t.Error(err)
	}
	return graph
}

func (r *rig) run(ctx context.Context, t *testing.T, config string) error {
	r.engine = pipeline.New(r.load(t, config), pipeline.Options{Logger: slog.New(slog.DiscardHandler)})
	return r.engine.Run(ctx)
}

func (r *rig) mustRun(t *testing.T, config string) {
	t.Helper()
	if err := r.run(t.Context(), t, config); err != nil {
		t.Fatal(err)
	}
}

// pen writes one lead at 10 Hz.
type pen struct {
	*pipeline.Feed
	next int64
}

func openPen(host *pipeline.Host, patient string, live bool) *pen {
	feed, err := host.Open(pipeline.FeedOptions{Patient: patient, Live: live, Formats: []ecg.Format{{Kind: ecg.Signal, Rate: 10, Leads: []string{"ii"}}}})
	if err != nil {
		panic(err)
	}
	return &pen{Feed: feed}
}

// second writes a second that begins with the given sample.
func (p *pen) second(first float32) {
	if err := p.Write(0, p.next, [][]float32{{first, 0, 0, 0, 0, 0, 0, 0, 0, 0}}); err != nil {
		panic(err)
	}
	p.next += 10
}

func TestGapsAreMarkedAndRepeatsIgnored(t *testing.T) {
	r := newRig(func(_ context.Context, host *pipeline.Host) error {
		p := openPen(host, "p", false)
		for _, p.next = range []int64{0, 5, 5, 100, 1e9} {
			p.second(0)
		}
		return nil
	})
	r.mustRun(t, "operators: {c: {type: counter, inputs: in}}")
	// The last gap is too long to fill: ten minutes of it are, and then the operator starts anew.
	r.expect(t, "p", "seen 6110", "missing 6085", "seen 10", "missing 0")
}

func TestEventsDoNotDependOnTheNumberOfWorkers(t *testing.T) {
	var runs []*rig
	for _, workers := range []int{1, 2, 7} {
		r := newRig(func(_ context.Context, host *pipeline.Host) error {
			var patients sync.WaitGroup
			for i := range 20 {
				patients.Go(func() {
					p := openPen(host, fmt.Sprint(i), false)
					for s := range 200 {
						p.second(float32(s * (i + 1) % 5))
					}
				})
			}
			patients.Wait()
			return nil
		})
		r.mustRun(t, fmt.Sprintf("runtime: {workers: %d}\noperators: {s: {type: spikes, inputs: in}, w: {type: witness, inputs: [in, s]}}", workers))
		runs = append(runs, r)
	}
	if len(runs[0].lines["0"]) < 200 {
		t.Fatalf("only %d events", len(runs[0].lines["0"]))
	}
	for patient, want := range runs[0].lines {
		runs[1].expect(t, patient, want...)
		runs[2].expect(t, patient, want...)
	}
}

func TestTwoSourcesOfOnePatientAreJoined(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(func(_ context.Context, host *pipeline.Host) error {
			if host.Name() == "b" {
				time.Sleep(time.Minute)
				openPen(host, "alone", false).second(0)
			}
			p := openPen(host, "p", false)
			p.second(0)
			p.second(0)
			return nil
		})
		r.mustRun(t, "sources: {a: {type: script, names: p}, b: {type: script, names: [p, alone]}}\noperators: {c: {type: counter, inputs: [a, b]}}")
		r.expect(t, "p", "seen 40", "missing 0")
		r.expect(t, "alone", "seen 10", "missing 0")
	})
}

func TestSilenceRaisesNoDataUntilSamplesReturn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var r *rig
		r = newRig(func(_ context.Context, host *pipeline.Host) error {
			p := openPen(host, "p", true)
			p.second(0)
			time.Sleep(4 * time.Second)
			r.expect(t, "p")
			time.Sleep(2 * time.Second)
			r.expect(t, "p", "no_data firing")
			p.second(0)
			return nil
		})
		r.mustRun(t, "")
		r.expect(t, "p", "no_data firing", "no_data resolved")
	})
}

func TestAStopDrainsWhatIsPending(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(func(ctx context.Context, host *pipeline.Host) error {
			openPen(host, "p", true).second(0)
			<-ctx.Done()
			return ctx.Err()
		})
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if err := r.run(ctx, t, "operators: {l: {type: late, inputs: in}, c: {type: counter, inputs: l}}"); err != nil {
			t.Error(err)
		}
		r.expect(t, "p", "seen 10", "missing 0")
	})
}

// fragile opens an episode, and panics on a negative sample.
var fragile = define(pipeline.Spec{Type: "fragile", Needs: ecg.Signal, Makes: ecg.Episodes}, func(env *pipeline.Env) hooks {
	opened := false
	return hooks{block: func(b *ecg.Block) {
		if b.Columns[0][0] < 0 {
			panic("negative")
		}
		if !opened {
			opened = true
			env.Emit(ecg.Episode{Rhythm: "x", Open: true})
		}
	}}
})

func TestAPanicRestartsOnlyThatOperator(t *testing.T) {
	r := newRig(func(_ context.Context, host *pipeline.Host) error {
		hit, spared := openPen(host, "hit", false), openPen(host, "spared", false)
		for s := range 100 {
			hit.second(map[int]float32{3: -1}[s])
			spared.second(0)
		}
		return nil
	}, fragile)
	err := r.run(t.Context(), t, "runtime: {workers: 1}\noperators: {f: {type: fragile, inputs: in}, c: {type: counter, inputs: in}}")
	if err == nil || !strings.Contains(err.Error(), "patient hit: operator f: panic: negative") {
		t.Errorf("the error is %v", err)
	}
	r.expect(t, "hit", "x open=true cut=false", "operator_failed firing", "x open=false cut=true", "x open=true cut=false",
		"operator_failed resolved", "x open=false cut=true", "seen 1000", "missing 0")
	r.expect(t, "spared", "x open=true cut=false", "x open=false cut=true", "seen 1000", "missing 0")
}

type sirenSettings struct {
	Tone int `yaml:"tone"`
}

// siren fires while a block begins with a positive sample.
var siren = pipeline.DefineOperator(pipeline.Spec{Type: "siren", Needs: ecg.Signal, Makes: ecg.Alerts},
	func(_ *sirenSettings, env *pipeline.Env) (pipeline.Operator, error) {
		env.OpenAlerts()
		return hooks{block: func(b *ecg.Block) {
			state := map[bool]ecg.AlertState{true: ecg.Firing, false: ecg.Resolved}[b.Columns[0][0] > 0]
			env.Emit(ecg.Alert{Alarm: "siren", Priority: ecg.High, State: state})
		}}, nil
	})

func TestAReloadKeepsStateAndOpenAlerts(t *testing.T) {
	const kept = "kept: {type: counter, inputs: in}"
	var r *rig
	r = newRig(func(ctx context.Context, host *pipeline.Host) error {
		p := openPen(host, "p", false)
		p.second(1)
		err := r.engine.Reload(r.load(t, "operators: {"+kept+", s: {type: siren, inputs: in, tone: 2}, new: {type: spikes, inputs: in}}"))
		p.second(2)
		p.second(0)
		return err
	}, siren)
	r.mustRun(t, "operators: {"+kept+", s: {type: siren, inputs: in, tone: 1}}")
	r.expect(t, "p", "siren firing", "beat 1", "siren resolved", "seen 30", "missing 0")
	if len(r.ids) != 2 || r.ids[0] != r.ids[1] {
		t.Errorf("the alert's ids are %v", r.ids)
	}
}

func TestOverloadStopsOptionalOperatorsAndSaysSo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		costly := define(pipeline.Spec{Type: "costly", Needs: ecg.Signal}, func(*pipeline.Env) hooks {
			return hooks{block: func(*ecg.Block) { time.Sleep(1500 * time.Millisecond) }}
		})
		var r *rig
		r = newRig(func(_ context.Context, host *pipeline.Host) error {
			p := openPen(host, "p", true)
			for range 30 {
				p.second(0)
				time.Sleep(time.Second)
			}
			if err := r.engine.Health(); err == nil || !strings.Contains(err.Error(), "stopped: slow") {
				t.Errorf("the health is %v", err)
			}
			return nil
		}, costly)
		began := time.Now()
		r.mustRun(t, "operators: {slow: {type: costly, inputs: in, optional: true}, c: {type: counter, inputs: in}}")
		if took := time.Since(began); took != 30*time.Second {
			t.Errorf("it did not catch up: %v", took)
		}
		r.expect(t, "", "overload firing")
		r.expect(t, "p", "seen 300", "missing 0")
	})
}

func TestAStuckSinkLosesLiveBeatsButNoAlert(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const seconds = 3000
		r := newRig(func(_ context.Context, host *pipeline.Host) error {
			p := openPen(host, "p", true)
			for s := range seconds {
				p.second(float32(2 * (s % 2)))
				time.Sleep(time.Second)
			}
			return nil
		}, siren)
		r.before = func(record *pipeline.Record) error {
			if record.Begin {
				time.Sleep((seconds + 1) * time.Second)
			}
			return nil
		}
		r.mustRun(t, "operators: {s: {type: siren, inputs: in}, b: {type: spikes, inputs: in}}")
		const ownSteps = 2 // of the sink_failed about it
		if alerts, beats := len(r.ids), len(r.lines["p"])-len(r.ids); alerts != seconds-1+ownSteps || beats >= seconds/2 {
			t.Errorf("%d alerts and %d beats", alerts, beats)
		}
	})
}

func TestFailuresOfSourcesAndSinksEndTheRunAsOne(t *testing.T) {
	r := newRig(func(_ context.Context, host *pipeline.Host) error {
		openPen(host, "p", false).second(0)
		panic("cable")
	})
	r.before = func(record *pipeline.Record) error {
		if record.Begin {
			return errors.New("disk full")
		}
		return nil
	}
	err := r.run(t.Context(), t, "operators: {c: {type: counter, inputs: in}}")
	if text := fmt.Sprint(err); !strings.Contains(text, "source in: panic: cable") || !strings.Contains(text, "sink out: disk full") {
		t.Errorf("the error is %v", err)
	}
	r.expect(t, "p", "seen 10", "missing 0")
}

func TestAFeedRefusesWhatCannotBeSamples(t *testing.T) {
	r := newRig(func(_ context.Context, host *pipeline.Host) error {
		p := openPen(host, "p", false)
		_, noRate := host.Open(pipeline.FeedOptions{Patient: "q", Formats: []ecg.Format{{Kind: ecg.Signal, Rate: math.NaN(), Leads: []string{""}}}})
		for i, err := range []error{noRate, p.Write(1, 0, [][]float32{{0}}), p.Write(0, -1, [][]float32{{0}}),
			p.Write(0, math.MaxInt64, [][]float32{{0}}), p.Write(0, 0, nil), p.Advance(math.Inf(1)), p.Emit(ecg.Beat{})} {
			if err == nil {
				t.Errorf("case %d was accepted", i)
			}
		}
		return nil
	})
	r.mustRun(t, "")
}

func TestOneRecordingOnSeveralCoresGivesTheSameEvents(t *testing.T) {
	var runs []*rig
	for _, workers := range []int{1, 4} {
		r := newRig(func(_ context.Context, host *pipeline.Host) error {
			p := openPen(host, "p", false)
			for i := range int64(12) {
				block := spikesAt(5000, 7, 2000, 4998)
				if i == 8 {
					block[0] = -1
				}
				if err := p.Write(0, i*5000, [][]float32{block}); err != nil {
					return err
				}
			}
			return nil
		}, fragile)
		err := r.run(t.Context(), t, fmt.Sprintf(`
runtime: {workers: %d}
operators:
  f: {type: fragile, inputs: in}
  l: {type: late, inputs: in}
  s: {type: spikes, inputs: l}
  w: {type: witness, inputs: [in, s]}`, workers))
		if err == nil || len(r.lines["p"]) < 100 {
			t.Fatalf("%d events, and the error %v", len(r.lines["p"]), err)
		}
		// The runtime's own alert takes no edge, so it has no fixed place among events.
		r.lines["p"] = slices.DeleteFunc(r.lines["p"], func(line string) bool { return strings.HasPrefix(line, "operator_failed") })
		runs = append(runs, r)
	}
	runs[1].expect(t, "p", runs[0].lines["p"]...)
}
