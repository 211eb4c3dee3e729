package alerts

import (
	"context"
	"encoding/json"
	"os"
	"sync/atomic"
	"time"

	"github.com/ecgflow/ecgflow/internal/alerts/httppost"
	"github.com/ecgflow/ecgflow/internal/config"
)

const (
	// A ping vouches for no samples older than this, and for no sink that has kept an alert waiting longer.
	heartbeatSlack = 10 * time.Second
	// missedPings in a row raise an alarm, and end the alert in an Alertmanager.
	missedPings = 3
)

// HeartbeatSettings is alerts.heartbeat in a config.
type HeartbeatSettings struct {
	httppost.Endpoint `yaml:",inline"`

	Every config.Seconds `yaml:"every" default:"30s" min:"1s" max:"1h" help:"The time between pings."`
	Type  string         `yaml:"type" default:"get" oneof:"get alertmanager" help:"get suits healthchecks.io and a push monitor of Uptime Kuma. alertmanager keeps the alert Watchdog firing in the Alertmanager at url."`
}

// Heartbeat pings a service that raises the alarm when the pings stop. An engine
// that is dead, hung or cut off cannot say so itself.
type Heartbeat struct {
	Dispatcher *Dispatcher
	Status     *Status
	// Probe returns once every worker has answered.
	Probe func(context.Context) error

	processed atomic.Bool
}

// Processed notes that new samples were processed. Workers call it for every block.
func (h *Heartbeat) Processed() {
	if !h.processed.Load() { // reading keeps the cores from fighting over the cache line
		h.processed.Store(true)
	}
}

// Run pings until ctx ends, for as long as the settings ask for it.
func (h *Heartbeat) Run(ctx context.Context) { h.run(ctx, ping) }

func (h *Heartbeat) run(ctx context.Context, ping func(context.Context, *HeartbeatSettings) error) {
	var lastData, lastPing time.Time
	var failures int
	for tick := time.Tick(time.Second); ; {
		select {
		case <-ctx.Done():
			return
		case <-tick:
		}
		now := time.Now()
		if h.processed.Swap(false) {
			lastData = now
		}
		s := h.Dispatcher.settings().Heartbeat
		if s == nil {
			failures = 0
			h.Status.Clear(Fault{Alarm: HeartbeatFailed})
			continue
		}
		due := now.Sub(lastPing) > s.Every.Duration()-time.Second/2
		if !due || !lastData.After(lastPing) || now.Sub(lastData) > heartbeatSlack || !h.healthy(ctx) {
			continue
		}
		lastPing = now
		switch err := ping(ctx, s); {
		case err == nil:
			failures = 0
			h.Status.Clear(Fault{Alarm: HeartbeatFailed})
		case ctx.Err() == nil:
			h.Dispatcher.options.Logger.Warn("cannot send the heartbeat", "error", err)
			if failures++; failures >= missedPings {
				h.Status.Raise(Fault{Alarm: HeartbeatFailed}, "The heartbeat cannot be sent, so a failure of the engine may go unnoticed: "+err.Error())
			}
		}
	}
}

// healthy reports whether an alert would be raised and delivered now.
func (h *Heartbeat) healthy(ctx context.Context) bool {
	for _, s := range h.Dispatcher.allSenders() {
		if _, oldest := s.outbox.Backlog(); oldest > heartbeatSlack {
			return false
		}
	}
	ctx, cancel := context.WithTimeout(ctx, heartbeatSlack)
	defer cancel()
	return h.Status.Firing(SinkFailed) == 0 && h.Probe(ctx) == nil
}

func ping(ctx context.Context, s *HeartbeatSettings) error {
	if s.Type != "alertmanager" {
		client := httppost.New(s.Endpoint)
		defer client.Close()
		return client.Get(ctx) // Uptime Kuma 1 takes no POST
	}
	client := httppost.New(s.ForAlertmanager())
	defer client.Close()
	host, _ := os.Hostname() // the label is empty without one
	return client.PostDated(ctx, func(now time.Time) ([]byte, error) {
		return json.Marshal([]map[string]any{{
			"labels":      map[string]string{"alertname": "Watchdog", "source": "ecgflow", "instance": host},
			"annotations": map[string]string{"summary": "ecgflow is working. This alert ends when it is not."},
			"endsAt":      now.Add(missedPings*s.Every.Duration() + heartbeatSlack),
		}})
	})
}
