package kafka

import (
	"context"
	"encoding/json"
	"slices"
	"sync"

	"github.com/ecgflow/ecgflow/internal/kafka/wire"
	"github.com/ecgflow/ecgflow/pipeline"
)

// state is the records of one partition's patients, and the keeper of their alerts.
type state struct {
	log *stateLog

	mutex   sync.Mutex
	records map[string]record
	dirty   map[string]bool
	// failures counts saves in a row. After two, the brokers are taken to
	// be down and alerts no longer wait for them. A single failure may only mean
	// that this process was frozen.
	failures int
}

func loadState(ctx context.Context, source *source, partition int) (*state, error) {
	s := &state{log: newStateLog(source, partition), records: map[string]record{}, dirty: map[string]bool{}}
	values, err := s.log.claim(ctx)
	for patient, value := range values {
		if r, err := parseRecord(patient, value); err == nil {
			s.records[patient] = r
		} else {
			source.host.Logger().Error("a record in the state topic cannot be read", "patient", patient, "error", err)
		}
	}
	return s, err
}

// Keep writes an alert before any sink hears of it, so that a successor never
// gives an announced episode a second id.
func (s *state) Keep(ctx context.Context, alerts []pipeline.ActiveAlert) bool {
	s.mutex.Lock()
	for _, alert := range alerts {
		r := s.records[alert.Patient.ID]
		r.putAlert(alert)
		s.put(alert.Patient.ID, r)
	}
	failing := s.failures >= 2
	s.mutex.Unlock()
	if !failing {
		leased := s.log.leased()
		_ = s.save(ctx) // no offset is committed until a save has worked
		if leased && !s.log.leased() {
			// The process may have been frozen during the save, for long enough to be replaced.
			_ = s.log.verify(context.WithoutCancel(ctx))
		}
	}
	return !s.log.taken.Load()
}

func (s *state) setStream(patient string, stream *wire.Stream) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.put(patient, record{Stream: stream, Alerts: s.records[patient].Alerts})
}

func (s *state) put(patient string, r record) {
	s.records[patient], s.dirty[patient] = r, true
}

func (s *state) save(ctx context.Context) error {
	unsent, err := s.log.write(ctx, s.takeDirty)
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for _, patient := range unsent {
		s.dirty[patient] = true
	}
	if s.failures++; err == nil {
		s.failures = 0
	}
	return err
}

// takeDirty returns the changed records. That of a closed patient whose alerts
// are all finished is nil, which deletes it.
func (s *state) takeDirty() map[string][]byte {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	values := map[string][]byte{}
	for patient := range s.dirty {
		r := s.records[patient]
		if r.Stream != nil || slices.ContainsFunc(r.Alerts, func(a pipeline.ActiveAlert) bool { return !finished(a) }) {
			values[patient], _ = json.Marshal(r) // its times and numbers have been checked
		} else {
			values[patient] = nil
			delete(s.records, patient)
		}
	}
	clear(s.dirty)
	return values
}
