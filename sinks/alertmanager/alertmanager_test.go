package alertmanager

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/ecgflow/ecgflow/internal/alerts/httppost"
	"github.com/ecgflow/ecgflow/internal/testutil/compat"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// Labels identify an alert to Alertmanager, so with an added or renamed one, an
// upgrade would leave the old alert firing. They are compared as one text.
func TestRequestsAreAsReleased(t *testing.T) {
	var requests []map[string]any
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var body []map[string]any
		if err := json.NewDecoder(r.Body).Decode(&body); err != nil {
			t.Error(err)
		}
		for _, alert := range body {
			starts, startErr := time.Parse(time.RFC3339, fmt.Sprint(alert["startsAt"]))
			ends, endErr := time.Parse(time.RFC3339, fmt.Sprint(alert["endsAt"]))
			if err := errors.Join(startErr, endErr); err != nil {
				t.Error(err)
			}
			alert["startsAt"], alert["endsAt"] = "about now", ends.Sub(starts).String()+" later"
			alert["labels"] = fmt.Sprint(alert["labels"])
		}
		requests = append(requests, map[string]any{"to": r.Method + " " + r.URL.Path, "type": r.Header.Get("Content-Type"), "body": body})
	}))
	defer server.Close()

	bed := &ecg.Patient{ID: "bed-4", Start: time.Date(2026, 3, 1, 8, 0, 0, 0, time.UTC)}
	step := func(id string, state ecg.AlertState) ecg.Alert {
		return ecg.Alert{ID: id, Alarm: ecg.VF, Priority: ecg.High, State: state, T: 219.5, Onset: 214.25, Message: "Ventricular fibrillation"}
	}
	// The sink asks its engine what is active, so it is driven from within one.
	driver := pipeline.DefineSource(pipeline.Spec{Type: "driver"}, func(ctx context.Context, _ *struct{}, host *pipeline.Host) error {
		host.Inherit(nil, []pipeline.ActiveAlert{{Patient: bed, Alert: step("active", ecg.Firing), Acknowledged: true, Delivered: true, Sinks: []string{host.Name()}}})
		opened, _ := open(&settings{Endpoint: httppost.Endpoint{URL: server.URL, Timeout: 60}, Labels: map[string]string{"ward": "4"}}, host)
		defer opened.Close()
		opened.(*sink).refresh(ctx)
		return errors.Join(
			opened.Deliver(ctx, bed, step("active", ecg.Firing)),
			opened.Deliver(ctx, bed, step("active", ecg.Acknowledged)),
			opened.Deliver(ctx, bed, step("over", ecg.Resolved)),
			opened.Deliver(ctx, &ecg.Patient{}, ecg.Alert{ID: "engine", Alarm: "sink_failed", Priority: ecg.High, State: ecg.Firing, Message: "Failure"}),
		)
	})
	graph, err := pipeline.Load(pipeline.Registry{driver}, pipeline.Config{YAML: []byte("sources: {manager: {type: driver}}")})
	if err == nil {
		err = pipeline.New(graph, pipeline.Options{}).Run(t.Context())
	}
	if err != nil {
		t.Fatal(err)
	}
	compat.Keeps(t, "testdata/requests-v1.json", requests)
}
