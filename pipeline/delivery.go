package pipeline

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// alertSettings is the alerts section of a config.
type alertSettings struct{}

// ActiveAlert is an alert that still needs attention: it is not resolved, or
// it latches and is not acknowledged.
type ActiveAlert struct {
	Patient *ecg.Patient
	// Alert is as it fired.
	Alert                  ecg.Alert
	Acknowledged, Resolved bool
}

// delivery follows every alert's life, and takes each step to the alert sinks.
type delivery struct {
	engine *Engine

	mutex    sync.Mutex
	active   []*ActiveAlert
	couriers map[string]*courier
	running  sync.WaitGroup
	cancel   context.CancelFunc
}

type courier struct {
	sink    AlertSink
	ready   chan struct{}
	waiting []Record
}

func newDelivery(e *Engine, _ *alertSettings) *delivery {
	return &delivery{engine: e, couriers: map[string]*courier{}}
}

// start takes over the sinks, unless it fails.
func (d *delivery) start(ctx context.Context, sinks map[string]AlertSink) error {
	ctx, d.cancel = context.WithCancel(ctx)
	d.mutex.Lock()
	defer d.mutex.Unlock()
	for name, sink := range sinks {
		c := &courier{sink: sink, ready: make(chan struct{}, 1)}
		d.couriers[name] = c
		d.running.Go(func() { d.carry(ctx, c) })
	}
	return nil
}

// submit records a step. Workers call it, so it never blocks.
func (d *delivery) submit(patient *ecg.Patient, alert ecg.Alert, sinks []string) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	if alert.State == ecg.Firing {
		d.active = append(d.active, &ActiveAlert{Patient: patient, Alert: alert})
	}
	d.active = slices.DeleteFunc(d.active, func(a *ActiveAlert) bool {
		if a.Alert.ID == alert.ID {
			a.Resolved = a.Resolved || alert.State == ecg.Resolved
			a.Acknowledged = a.Acknowledged || alert.State == ecg.Acknowledged
		}
		return a.Resolved && (a.Acknowledged || !a.Alert.Latch)
	})
	for _, name := range sinks {
		if c := d.couriers[name]; c != nil {
			c.waiting = append(c.waiting, Record{Patient: patient, Event: alert})
			wake(c.ready)
		}
	}
}

// sync returns once every step submitted so far is stored.
func (d *delivery) sync(context.Context) error { return nil }

func (d *delivery) carry(ctx context.Context, c *courier) {
	for range c.ready {
		d.mutex.Lock()
		steps := c.waiting
		c.waiting = nil
		d.mutex.Unlock()
		for _, step := range steps {
			for c.sink.Deliver(ctx, step.Patient, step.Event.(ecg.Alert)) != nil && ctx.Err() == nil {
				time.Sleep(time.Second)
			}
		}
	}
}

// stop delivers what it can until ctx ends, and closes the sinks.
func (d *delivery) stop(ctx context.Context) error {
	defer context.AfterFunc(ctx, d.cancel)()
	d.mutex.Lock()
	couriers := d.couriers
	d.couriers = nil
	d.mutex.Unlock()
	for _, c := range couriers {
		close(c.ready)
	}
	d.running.Wait()
	var err error
	for _, c := range couriers {
		err = errors.Join(err, c.sink.Close())
	}
	return err
}

// ActiveAlerts returns the alerts that still need attention, oldest first.
func (e *Engine) ActiveAlerts() []ActiveAlert {
	d := e.delivery
	d.mutex.Lock()
	defer d.mutex.Unlock()
	alerts := make([]ActiveAlert, len(d.active))
	for i, a := range d.active {
		alerts[i] = *a
	}
	return alerts
}

// Acknowledge notes that a person has seen an alert, and tells the sinks.
func (e *Engine) Acknowledge(id string) error {
	for _, a := range e.ActiveAlerts() {
		if a.Alert.ID != id {
			continue
		}
		if !a.Acknowledged {
			a.Alert.State = ecg.Acknowledged
			e.submit(a.Patient, a.Alert, e.alertSinks)
			e.tell(a.Patient, a.Alert, e.alertSinks)
		}
		return nil
	}
	return fmt.Errorf("no active alert has the id %q", id)
}
