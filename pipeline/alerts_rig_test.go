package pipeline_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// alertRig is an engine in a synctest bubble, whose source the test drives. A
// sample of 1 is VF and 0 is not, at 1 Hz.
type alertRig struct {
	*pipeline.Engine
	t    *testing.T
	host *pipeline.Host
	stop func() error
	// resumed is closed to let the log, and the screen called paused, go on.
	resumed chan struct{}
	resume  func()

	mutex sync.Mutex
	down  map[string]bool
	got   map[string][]ecg.Alert
	// refuse holds an answer for "SINK PATIENT".
	refuse map[string]error
}

type rigSink struct {
	rig  *alertRig
	name string
}

func (s rigSink) Deliver(_ context.Context, patient *ecg.Patient, alert ecg.Alert) error {
	s.rig.mutex.Lock()
	defer s.rig.mutex.Unlock()
	if s.rig.down[s.name] {
		return errors.New("down")
	}
	if err := s.rig.refuse[s.name+" "+patient.ID]; err != nil {
		return err
	}
	s.rig.got[s.name] = append(s.rig.got[s.name], alert)
	return nil
}

func (rigSink) Close() error { return nil }

// rigSettings let a test tell a node from its successor.
type rigSettings struct {
	As string `yaml:"as" help:"The name under which the rig notes what it gets."`
}

// rigScreen is a plain sink. It notes other things than alerts as alerts without a state.
type rigScreen struct{ rigSink }

func (s rigScreen) note(what string) error {
	return s.Deliver(context.Background(), &ecg.Patient{}, ecg.Alert{Alarm: what, State: "-"})
}

func (s rigScreen) Write(r *pipeline.Record) error {
	if s.name == "paused" {
		<-s.rig.resumed
	}
	switch alert, isAlert := r.Event.(ecg.Alert); {
	case isAlert:
		return s.Deliver(context.Background(), r.Patient, alert)
	case r.Begin:
		return s.note("begin")
	case r.End:
		return s.note("end")
	}
	return nil
}

func (rigScreen) Flush() error   { return nil }
func (s rigScreen) Close() error { return s.note("close") }

type levelAlarm struct {
	pipeline.Base
	env    *pipeline.Env
	firing bool
}

func (o *levelAlarm) Block(b *ecg.Block) {
	for i, level := range b.Columns[0] {
		if vf := level == 1; vf != o.firing {
			o.firing = vf
			o.env.Reached(b.Time(i + 1))
			o.env.Emit(ecg.Alert{Alarm: ecg.VF, Priority: ecg.High, Latch: true, Onset: b.Time(i),
				State: map[bool]ecg.AlertState{true: ecg.Firing, false: ecg.Resolved}[vf]})
		}
	}
}

// load adds sections to the config. A line with = in it is taken as by --set.
func (r *alertRig) load(lines string) (*pipeline.Graph, error) {
	var sections string
	var set []string
	for line := range strings.Lines(lines) {
		if strings.Contains(line, "=") {
			set = append(set, strings.TrimSpace(line))
		} else {
			sections += line
		}
	}
	return pipeline.Load(pipeline.Registry{
		pipeline.DefineSource(pipeline.Spec{Type: "driven", Makes: ecg.Signal}, func(ctx context.Context, s *rigSettings, host *pipeline.Host) error {
			if err := (rigScreen{rigSink{r, s.As}}).note("open"); err != nil {
				return err
			}
			if host.Name() == "ecg" {
				r.host = host
			}
			<-ctx.Done()
			return nil
		}),
		pipeline.DefineOperator(pipeline.Spec{Type: "level", Needs: ecg.Signal, Makes: ecg.Alerts},
			func(_ *struct{}, env *pipeline.Env) (pipeline.Operator, error) {
				return &levelAlarm{env: env, firing: len(env.OpenAlerts()) > 0}, nil
			}),
		pipeline.DefineAlertSink(pipeline.Spec{Type: "receiver"}, func(s *rigSettings, host *pipeline.Host) (pipeline.AlertSink, error) {
			if s.As == "broken" {
				return nil, errors.New("cannot open")
			}
			return rigSink{r, cmp.Or(s.As, host.Name())}, nil
		}),
		pipeline.DefineSink(pipeline.Spec{Type: "screen", Accepts: ecg.Alerts | ecg.Signal}, func(s *rigSettings, host *pipeline.Host) (pipeline.Sink, error) {
			screen := rigScreen{rigSink{r, cmp.Or(s.As, host.Name())}}
			return screen, screen.note("open")
		}),
	}, pipeline.Config{Set: set, YAML: []byte(`
sources: {ecg: {type: driven}}
operators: {alarms: {type: level, inputs: [ecg]}}
sinks: {pager: {type: receiver}, chief: {type: receiver}}
runtime: {silence: 1h}
` + sections)})
}

func startAlertRig(t *testing.T, sections string, down ...string) *alertRig {
	r := &alertRig{t: t, down: map[string]bool{}, got: map[string][]ecg.Alert{}, resumed: make(chan struct{})}
	for _, sink := range down {
		r.down[sink] = true
	}
	graph, err := r.load(sections)
	if err != nil {
		t.Fatal(err)
	}
	r.Engine = pipeline.New(graph, pipeline.Options{Logger: slog.New(slog.NewTextHandler(pausedLog{r.resumed}, nil))})
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error, 1)
	go func() { done <- r.Run(ctx) }()
	r.stop = sync.OnceValue(func() error { cancel(); return <-done })
	r.resume = sync.OnceFunc(func() { close(r.resumed) })
	t.Cleanup(func() { r.resume(); _ = r.stop() })
	synctest.Wait()
	return r
}

// play opens a live feed, and writes a string of zeros and ones to it.
func (r *alertRig) play(options pipeline.FeedOptions, levels string) *pipeline.Feed {
	options.Patient, options.Live = cmp.Or(options.Patient, "bed"), true
	options.Formats = []ecg.Format{{Kind: ecg.Signal, Rate: 1, Leads: []string{"ii"}}}
	feed, err := r.host.Open(options)
	for i := 0; i < len(levels) && err == nil; i++ {
		err = feed.Write(0, int64(i), [][]float32{{float32(levels[i] - '0')}})
	}
	if err != nil {
		r.t.Fatal(err)
	}
	synctest.Wait()
	return feed
}

// expect lets time pass, and checks what a sink got since it was last asked.
func (r *alertRig) expect(after time.Duration, sink, want string) []ecg.Alert {
	r.t.Helper()
	time.Sleep(after)
	synctest.Wait()
	r.mutex.Lock()
	defer r.mutex.Unlock()
	alerts := r.got[sink]
	delete(r.got, sink)
	var got []string
	for _, a := range alerts {
		got = append(got, strings.TrimSuffix(strings.TrimSuffix(fmt.Sprintf("%s %s #%d", a.Alarm, a.State, a.Repeat), " #0"), " -"))
	}
	if strings.Join(got, ", ") != want {
		r.t.Fatalf("%s got %q, want %q", sink, strings.Join(got, ", "), want)
	}
	return alerts
}

func (r *alertRig) acknowledge(id string) {
	r.t.Helper()
	if err := r.Acknowledge(id, "ada"); err != nil {
		r.t.Fatal(err)
	}
}

// pausedLog is a terminal after Ctrl-S. Every test of the rig runs with one, since nothing may wait for it.
type pausedLog struct{ resumed chan struct{} }

func (p pausedLog) Write(line []byte) (int, error) {
	<-p.resumed
	return len(line), nil
}

func (r *alertRig) setDown(sink string, down bool) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.down[sink] = down
}

func (r *alertRig) setAnswer(sink, patient string, answer error) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.refuse = map[string]error{sink + " " + patient: answer}
}

func (r *alertRig) reload(lines string) error {
	defer synctest.Wait()
	return r.ReloadFrom(func() (*pipeline.Graph, error) { return r.load(lines) })
}

func (r *alertRig) mustReload(lines string) {
	r.t.Helper()
	if err := r.reload(lines); err != nil {
		r.t.Fatal(err)
	}
}

func (r *alertRig) expectHealth(problem string) {
	r.t.Helper()
	if err := r.Health(); (err == nil) != (problem == "") || err != nil && !strings.Contains(err.Error(), problem) {
		r.t.Errorf("the health is %v, want %q", err, problem)
	}
}
