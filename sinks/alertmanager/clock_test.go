package alertmanager

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// manager keeps the one rule of Alertmanager's API that matters here: an alert
// fires until its endsAt has passed by the server's own clock.
type manager struct {
	*httptest.Server

	mutex sync.Mutex
	story []string
}

func startManager(t *testing.T, ahead time.Duration) *manager {
	m := &manager{}
	m.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		now := time.Now().Add(ahead)
		w.Header().Set("Date", now.UTC().Format(http.TimeFormat))
		var alerts []postable
		if err := json.NewDecoder(r.Body).Decode(&alerts); err != nil {
			t.Error(err)
		}
		m.mutex.Lock()
		defer m.mutex.Unlock()
		for _, a := range alerts {
			m.story = append(m.story, fmt.Sprint(a.Labels["patient"], " fires: ", a.EndsAt.After(now)))
		}
	}))
	t.Cleanup(m.Close)
	return m
}

// run has an engine send each of the alerts, with all their steps, as after a takeover.
func run(t *testing.T, url, store string, alerts ...pipeline.ActiveAlert) error {
	driver := pipeline.DefineSource(pipeline.Spec{Type: "driver", Makes: ecg.Alerts}, func(_ context.Context, _ *struct{}, host *pipeline.Host) error {
		host.Inherit(nil, alerts)
		return nil
	})
	config := fmt.Sprintf("sources: {in: {type: driver}}\nsinks: {manager: {type: alertmanager, url: '%s'}}\nalerts: {store: '%s', repeat: 0, retention: 36500d}\nruntime: {drain: 1m}", url, store)
	components := append(Components(), driver)
	if url == "" {
		components = pipeline.Registry{driver, pipeline.DefineAlertSink(pipeline.Spec{Type: "alertmanager"},
			func(*struct {
				URL string `yaml:"url" help:"Unused."`
			}, *pipeline.Host) (pipeline.AlertSink, error) {
				return down{}, nil
			})}
	}
	graph, err := pipeline.Load(components, pipeline.Config{YAML: []byte(config)})
	if err != nil {
		t.Fatal(err)
	}
	return pipeline.New(graph, pipeline.Options{}).Run(t.Context())
}

type down struct{}

func (down) Deliver(context.Context, *ecg.Patient, ecg.Alert) error { return http.ErrServerClosed }
func (down) Close() error                                           { return nil }

func alertOf(patient string, over bool) pipeline.ActiveAlert {
	return pipeline.ActiveAlert{Patient: &ecg.Patient{ID: patient}, Raised: time.Now(), Sinks: []string{"manager"}, Resolved: over, Over: over,
		Alert: ecg.Alert{ID: patient, Alarm: ecg.AF, Priority: ecg.Medium, State: ecg.Firing}}
}

func TestAlertsFireAndEndByTheServersClock(t *testing.T) {
	for _, ahead := range []time.Duration{11 * time.Minute, -20 * time.Second} {
		m := startManager(t, ahead)
		if err := run(t, m.URL, "none", alertOf("bed", true)); err != nil {
			t.Fatal(err)
		}
		if story := m.story; !slices.Contains(story, "bed fires: true") || story[len(story)-1] != "bed fires: false" {
			t.Errorf("with the server's clock %v ahead: %q", ahead, story)
		}
	}
}

func TestAlertsThatEndedDuringALongOutagePageNobody(t *testing.T) {
	store := filepath.Join(t.TempDir(), "alerts.db")
	synctest.Test(t, func(t *testing.T) { // whose clock is decades back
		if run(t, "", store, alertOf("recovered", true), alertOf("ill", false)) == nil {
			t.Fatal("the alerts were delivered")
		}
	})
	m := startManager(t, 0)
	if err := run(t, m.URL, store); err != nil {
		t.Fatal(err)
	}
	if !slices.Contains(m.story, "ill fires: true") || slices.Contains(m.story, "recovered fires: true") {
		t.Errorf("got %q", m.story)
	}
}
