package dashboard

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

const (
	testToken = "correct-horse-battery"
	testRate  = 250
)

// rig is the view with a stand-in for the engine.
type rig struct {
	*pipeline.Engine // nil: tests of the graph run a real one
	t                testing.TB
	ward             *ward
	handler          http.Handler

	mutex  sync.Mutex
	active []pipeline.ActiveAlert
}

func newRig(t testing.TB, s settings) *rig {
	t.Helper()
	if s.Listen == "" {
		s.Listen = "127.0.0.1:8324"
	}
	if err := s.Check(); err != nil {
		t.Fatal(err)
	}
	r := &rig{t: t, ward: newWard(3)}
	r.handler = newHandler(&s, r.ward, r)
	return r
}

func (r *rig) Graph() *pipeline.Graph { return &pipeline.Graph{} }

func (r *rig) ActiveAlerts() []pipeline.ActiveAlert {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return slices.Clone(r.active)
}

func (r *rig) Acknowledge(id, by string) error {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	i := slices.IndexFunc(r.active, func(a pipeline.ActiveAlert) bool { return a.Alert.ID == id })
	if i < 0 {
		return errors.New("no such alert")
	}
	r.active[i].Acknowledged, r.active[i].Alert.By = true, by
	return nil
}

// bed is one patient's stream into a rig.
type bed struct {
	rig     *rig
	patient *ecg.Patient
	format  *ecg.Format
	next    int64
}

// admit begins a stream, which has beats alone if no lead is named.
func (r *rig) admit(id string, leads ...string) *bed {
	b := &bed{rig: r, patient: &ecg.Patient{ID: id}, format: &ecg.Format{Kind: ecg.Signal, Rate: testRate, Leads: leads, Unit: "mV"}}
	begin := pipeline.Record{Begin: true}
	if len(leads) > 0 {
		begin.Formats = []*ecg.Format{b.format}
	}
	b.write(begin)
	return b
}

func (b *bed) now() float64 { return float64(b.next) / testRate }

func (b *bed) write(record pipeline.Record) {
	record.Patient, record.Now = b.patient, b.now()
	if err := b.rig.ward.Write(&record); err != nil {
		b.rig.t.Error(err)
	}
}

// play writes blocks of 200 ms with a spike of 1 mV in the middle of each second.
func (b *bed) play(seconds float64) *bed {
	for range int(seconds * 5) {
		column := make([]float32, testRate/5)
		if b.next%testRate == 100 {
			column[25] = 1
		}
		block := &ecg.Block{Format: b.format, Start: b.next, Columns: slices.Repeat([][]float32{column}, len(b.format.Leads))}
		b.next = block.End()
		b.write(pipeline.Record{Block: block})
	}
	return b
}

func (b *bed) emit(events ...ecg.Event) *bed {
	for _, event := range events {
		b.write(pipeline.Record{Event: event})
	}
	return b
}

func (b *bed) rate(bpm float64) *bed {
	return b.emit(ecg.Measurement{Name: heartRate, T: b.now(), Value: bpm, Unit: "bpm"})
}

func (b *bed) fire(id, alarm string, priority ecg.Priority) *bed {
	alert := ecg.Alert{ID: id, Alarm: alarm, Priority: priority, State: ecg.Firing, T: b.now(), Onset: b.now() - 3, Message: alarm}
	b.rig.mutex.Lock()
	b.rig.active = append(b.rig.active, pipeline.ActiveAlert{Patient: b.patient, Alert: alert, Raised: time.Now()})
	b.rig.mutex.Unlock()
	return b.emit(alert)
}

func (b *bed) resolve(id string) *bed {
	b.rig.mutex.Lock()
	b.rig.active = slices.DeleteFunc(b.rig.active, func(a pipeline.ActiveAlert) bool { return a.Alert.ID == id })
	b.rig.mutex.Unlock()
	return b.emit(ecg.Alert{ID: id, State: ecg.Resolved})
}

// call sends a request through the handler alone. headers alternate names and values.
func (r *rig) call(method, target, body string, headers ...string) *httptest.ResponseRecorder {
	request := httptest.NewRequest(method, target, strings.NewReader(body))
	request.Host = "127.0.0.1:8324"
	for pair := range slices.Chunk(headers, 2) {
		if request.Header.Set(pair[0], pair[1]); pair[0] == "Host" {
			request.Host = pair[1]
		}
	}
	response := httptest.NewRecorder()
	r.handler.ServeHTTP(response, request)
	return response
}

func fetch[T any](r *rig, target string) (answer T) {
	r.t.Helper()
	response := r.call(http.MethodGet, target, "")
	if err := json.Unmarshal(response.Body.Bytes(), &answer); err != nil || response.Code != http.StatusOK {
		r.t.Fatalf("%s: status %d, %v: %s", target, response.Code, err, response.Body)
	}
	return answer
}

// logWatcher passes on the address that the dashboard prints.
type logWatcher chan string

func (w logWatcher) Write(line []byte) (int, error) {
	if _, url, found := strings.Cut(string(line), " url="); found {
		w <- strings.TrimSpace(url)
	}
	return len(line), nil
}

// start runs a config until stop is called or the test ends.
func start(t *testing.T, registry pipeline.Registry, config string) (url string, stop func()) {
	t.Helper()
	graph, err := pipeline.Load(append(registry, Components()...), pipeline.Config{Name: "test.yaml", YAML: []byte(config)})
	if err != nil {
		t.Fatal(err)
	}
	printed, done := make(logWatcher, 1), make(chan error, 1)
	engine := pipeline.New(graph, pipeline.Options{Logger: slog.New(slog.NewTextHandler(printed, nil)), Stdout: io.Discard})
	ctx, cancel := context.WithCancel(context.Background())
	go func() { done <- engine.Run(ctx) }()
	select {
	case url = <-printed:
	case err := <-done:
		cancel()
		t.Fatalf("the run ended at once: %v", err)
	}
	stop = sync.OnceFunc(func() {
		cancel()
		if err := <-done; err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(stop)
	return url, stop
}

// eventually waits for what a real engine or browser does in its own time.
func eventually(t *testing.T, what string, condition func() bool) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !condition(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}
