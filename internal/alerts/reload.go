package alerts

import (
	"errors"
	"maps"
	"slices"

	"github.com/ecgflow/ecgflow/internal/alerts/store"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// Configure sets what may change while alerts are being delivered.
func (d *Dispatcher) Configure(settings *Settings, defaultSinks []string) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	d.options.Settings, d.options.DefaultSinks = settings, defaultSinks
}

func (d *Dispatcher) settings() *Settings {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	return d.options.Settings
}

// CheckReload returns an error if next differs in what only a restart can change.
func (s *Settings) CheckReload(next *Settings) error {
	if s.storePath(true) != next.storePath(true) || s.Retention != next.Retention {
		return errors.New("a change to alerts.store or alerts.retention needs a restart")
	}
	return nil
}

// SetSinks replaces the alert sinks, of which a nil one stays as it is. One that
// is new under an old name gets what the old one was owed, and the active
// alerts. After an error nothing has changed, and the caller closes the sinks.
func (d *Dispatcher) SetSinks(sinks map[string]Sink) error {
	d.mutex.Lock()
	before := maps.Clone(d.senders)
	for name := range sinks {
		if d.senders[name] == nil {
			d.senders[name] = d.newSender(name) // before the store is read, which may hold messages for it
		}
	}
	d.mutex.Unlock()
	err := d.openStore(len(sinks) > 0)

	d.mutex.Lock()
	defer d.mutex.Unlock()
	for name, s := range d.senders {
		sink, stays := sinks[name]
		switch isNew := before[name] == nil; {
		case err != nil && !isNew:
		case err != nil || !stays:
			delete(d.senders, name)
			for _, c := range s.collectors {
				s.metrics().Unregister(c)
			}
			s.switchTo(nil)
		case sink != nil:
			if s.switchTo(sink); !isNew {
				d.resendActive(s)
			}
		}
	}
	return err
}

func (d *Dispatcher) openStore(hasAlertSinks bool) error {
	settings := d.settings()
	path := settings.storePath(hasAlertSinks)
	if path == "" || d.HasStore() {
		return nil
	}
	journal, err := store.StartJournal(path, settings.Retention.Duration(), journalListener{d})
	d.journal.Store(journal)
	return err
}

// resendActive repeats the active alerts to a sink whose receiver may be another one now.
func (d *Dispatcher) resendActive(s *sender) {
	for _, a := range d.activeInOrder() {
		queued := s.outbox.Holds(a.Patient.ID, func(m message) bool { return m.step.ID == a.Alert.ID && m.step.State == ecg.Firing })
		if slices.Contains(a.Sinks, s.name) && !queued {
			d.resend(a, []string{s.name})
		}
	}
}

// Include sends the active alerts to sinks that a reload has added, unless they have had them.
func (d *Dispatcher) Include(sinks []string) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	for _, name := range d.options.Settings.initialSinks(sinks) {
		for _, a := range d.activeInOrder() {
			if !slices.Contains(a.Sinks, name) {
				a.Sinks = append(slices.Clip(a.Sinks), name)
				d.resend(a, []string{name})
			}
		}
	}
}
