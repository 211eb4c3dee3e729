// Package alertmanager has the sink that sends alerts to Prometheus Alertmanager.
package alertmanager

import (
	"context"
	"encoding/json"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/ecgflow/ecgflow/internal/alerts/httppost"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

const (
	apiPath = "/api/v2/alerts"
	// Alertmanager forgets its alerts when it restarts, and resolves those that
	// are not sent again, so active ones are refreshed.
	refreshEvery = 30 * time.Second
	// expireAfter lets an alert outlast a restart of the engine or a takeover.
	expireAfter = 10 * time.Minute
	// Alertmanager tells nobody of an alert that ends before it has been routed,
	// as one would whose steps arrive together after an outage.
	minFiring = time.Second
	// It also ignores an earlier end that is not yet past by its own clock.
	clockSkew = 5 * time.Second
)

// Components returns the sink alertmanager.
func Components() pipeline.Registry {
	return pipeline.Registry{pipeline.DefineAlertSink(pipeline.Spec{
		Type: "alertmanager",
		Help: "Keeps each alert firing in a Prometheus Alertmanager for as long as it is active. " +
			"The URL is Alertmanager's own, such as http://localhost:9093. Use one sink for each member of a cluster.",
	}, open)}
}

type settings struct {
	httppost.Endpoint `yaml:",inline"`

	Labels map[string]string `yaml:"labels" help:"Labels to add to every alert, such as the ward, for routing."`
}

var labelName = regexp.MustCompile(`^[a-zA-Z_][a-zA-Z0-9_]*$`)

func (s *settings) Check() error {
	for name := range s.Labels {
		if _, taken := labelsOf(&ecg.Patient{}, ecg.Alert{})[name]; taken || !labelName.MatchString(name) {
			return pipeline.Invalid("labels."+name, "a label of your own is made of letters, digits and _, and is not one that alerts have already")
		}
	}
	return s.Endpoint.Check()
}

func labelsOf(patient *ecg.Patient, alert ecg.Alert) map[string]string {
	return map[string]string{"source": "ecgflow", "alertname": alert.Alarm, "patient": patient.ID,
		"priority": string(alert.Priority), "id": alert.ID}
}

// postable is an alert in Alertmanager's API, version 2.
type postable struct {
	Labels      map[string]string `json:"labels"`
	Annotations map[string]string `json:"annotations"`
	StartsAt    time.Time         `json:"startsAt"`
	EndsAt      time.Time         `json:"endsAt"`
}

type sink struct {
	client *httppost.Client
	labels map[string]string
	host   *pipeline.Host

	stopRefreshing context.CancelFunc
	refreshing     sync.WaitGroup

	// mutex is held for a whole request, so that a refresh cannot undo an ending.
	mutex sync.Mutex
	fired map[string]time.Time // within minFiring, by id
}

func open(s *settings, host *pipeline.Host) (pipeline.AlertSink, error) {
	endpoint := s.Endpoint
	address, _ := url.Parse(strings.TrimSpace(endpoint.URL)) // Check has passed it
	address.Path = strings.TrimSuffix(strings.TrimRight(address.Path, "/"), apiPath) + apiPath
	endpoint.URL = address.String()

	ctx, cancel := context.WithCancel(context.Background())
	a := &sink{client: httppost.New(endpoint), labels: s.Labels, host: host, stopRefreshing: cancel, fired: map[string]time.Time{}}
	a.refreshing.Go(func() {
		for tick := time.Tick(refreshEvery); ; {
			select {
			case <-ctx.Done():
				return
			case <-tick:
				a.refresh(ctx)
			}
		}
	})
	return a, nil
}

func (a *sink) Deliver(ctx context.Context, patient *ecg.Patient, step ecg.Alert) error {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	now := time.Now()
	maps.DeleteFunc(a.fired, func(_ string, at time.Time) bool { return now.Sub(at) >= minFiring })
	alert := a.describe(patient, step, now)
	if step.State == ecg.Firing {
		a.fired[step.ID] = now
	} else if !slices.ContainsFunc(a.host.Engine().ActiveAlerts(), func(active pipeline.ActiveAlert) bool { return active.Alert.ID == step.ID }) {
		if at, recent := a.fired[step.ID]; recent {
			time.Sleep(minFiring - now.Sub(at))
		}
		alert.StartsAt, alert.EndsAt = now.Add(-clockSkew), now.Add(-clockSkew)
	}
	return a.post(ctx, []postable{alert})
}

func (a *sink) refresh(ctx context.Context) {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	var alerts []postable
	for _, active := range a.host.Engine().ActiveAlerts() {
		if slices.Contains(active.Sinks, a.host.Name()) {
			active.Alert.State = active.State()
			alerts = append(alerts, a.describe(active.Patient, active.Alert, time.Now()))
		}
	}
	if len(alerts) == 0 {
		return
	}
	if err := a.post(ctx, alerts); err != nil && ctx.Err() == nil {
		a.host.Logger().Warn("cannot refresh the active alerts", "error", err)
	}
}

// describe starts the alert now, since a recording's clock may be years off.
// Alertmanager keeps the earliest start that it was given.
func (a *sink) describe(patient *ecg.Patient, alert ecg.Alert, now time.Time) postable {
	labels := labelsOf(patient, alert)
	maps.Copy(labels, a.labels)
	maps.DeleteFunc(labels, func(_, value string) bool { return value == "" })
	annotations := map[string]string{"summary": alert.Message, "state": string(alert.State)}
	if onset := patient.Clock(alert.Onset); !onset.IsZero() {
		annotations["onset"] = onset.Format(time.RFC3339)
	}
	return postable{Labels: labels, Annotations: annotations, StartsAt: now, EndsAt: now.Add(expireAfter)}
}

func (a *sink) post(ctx context.Context, alerts []postable) error {
	body, err := json.Marshal(alerts)
	if err != nil {
		return err
	}
	return a.client.Post(ctx, body, nil)
}

func (a *sink) Close() error {
	a.stopRefreshing()
	a.refreshing.Wait()
	return a.client.Close()
}
