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
		pipeline.DefineSource(pipeline.Spec{Type: "driven", Makes: ecg.Signal}, func(ctx context.Context, _ *struct{}, host *pipeline.Host) error {
			r.host = host
			<-ctx.Done()
			return nil
		}),
		pipeline.DefineOperator(pipeline.Spec{Type: "level", Needs: ecg.Signal, Makes: ecg.Alerts},
			func(_ *struct{}, env *pipeline.Env) (pipeline.Operator, error) {
				return &levelAlarm{env: env, firing: len(env.OpenAlerts()) > 0}, nil
			}),
		pipeline.DefineAlertSink(pipeline.Spec{Type: "receiver"}, func(_ *struct{}, host *pipeline.Host) (pipeline.AlertSink, error) {
			return rigSink{r, host.Name()}, nil
		}),
	}, pipeline.Config{Set: set, YAML: []byte(`
sources: {ecg: {type: driven}}
operators: {alarms: {type: level, inputs: [ecg]}}
sinks: {pager: {type: receiver}, chief: {type: receiver}}
runtime: {silence: 1h}
` + sections)})
}

func startAlertRig(t *testing.T, sections string, down ...string) *alertRig {
	r := &alertRig{t: t, down: map[string]bool{}, got: map[string][]ecg.Alert{}}
	for _, sink := range down {
		r.down[sink] = true
	}
	graph, err := r.load(sections)
	if err != nil {
		t.Fatal(err)
	}
	r.Engine = pipeline.New(graph, pipeline.Options{Logger: slog.New(slog.DiscardHandler)})
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error, 1)
	go func() { done <- r.Run(ctx) }()
	r.stop = sync.OnceValue(func() error { cancel(); return <-done })
	t.Cleanup(func() { _ = r.stop() })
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
		got = append(got, strings.TrimSuffix(fmt.Sprintf("%s %s #%d", a.Alarm, a.State, a.Repeat), " #0"))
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
