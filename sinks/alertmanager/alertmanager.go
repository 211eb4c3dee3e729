// Package alertmanager has the sink that sends alerts to Prometheus Alertmanager.
package alertmanager

import (
	"context"
	"encoding/json"
	"maps"
	"regexp"
	"slices"
	"sync"
	"time"

	"github.com/ecgflow/ecgflow/internal/alerts"
	"github.com/ecgflow/ecgflow/internal/alerts/httppost"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

const (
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
	mutex         sync.Mutex
	fired         map[string]time.Time // within minFiring, by id
	refreshFailed bool
}

func open(s *settings, host *pipeline.Host) (pipeline.AlertSink, error) {
	ctx, cancel := context.WithCancel(context.Background())
	a := &sink{client: httppost.New(s.ForAlertmanager()), labels: s.Labels, host: host, stopRefreshing: cancel, fired: map[string]time.Time{}}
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
	active := slices.ContainsFunc(a.host.Engine().ActiveAlerts(), func(active pipeline.ActiveAlert) bool { return active.Alert.ID == step.ID })
	// An alert that ended during a long outage is history, and must page nobody now.
	fires := step.State == ecg.Firing && (active || !alerts.Overdue(ctx))
	if at, recent := a.fired[step.ID]; recent && !fires && !active {
		time.Sleep(minFiring - now.Sub(at))
	}
	err := a.client.PostDated(ctx, func(now time.Time) ([]byte, error) {
		alert := a.describe(patient, step, now)
		if !fires && !active {
			alert.StartsAt, alert.EndsAt = now.Add(-clockSkew), now.Add(-clockSkew)
		}
		return json.Marshal([]postable{alert})
	})
	if fires {
		a.fired[step.ID] = time.Now()
	}
	return err
}

func (a *sink) refresh(ctx context.Context) {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	own := slices.DeleteFunc(a.host.Engine().ActiveAlerts(), func(active pipeline.ActiveAlert) bool {
		return !slices.Contains(active.Sinks, a.host.Name())
	})
	var err error
	if len(own) > 0 {
		err = a.client.PostDated(ctx, func(now time.Time) ([]byte, error) {
			var all []postable
			for _, active := range own {
				active.Alert.State = active.State()
				all = append(all, a.describe(active.Patient, active.Alert, now))
			}
			return json.Marshal(all)
		})
	}
	switch {
	case ctx.Err() != nil:
	case err != nil && !a.refreshFailed: // once may be a restart
		a.host.Logger().Warn("cannot refresh the active alerts", "error", err)
	default:
		a.host.Trouble(err)
	}
	a.refreshFailed = err != nil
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

func (a *sink) Close() error {
	a.stopRefreshing()
	a.refreshing.Wait()
	return a.client.Close()
}
