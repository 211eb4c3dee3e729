package kafka

import (
	"context"
	"encoding/json"
	"maps"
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
	// moved holds the patients whose alerts another partition keeps now.
	moved map[string]bool
	// unsaved holds, by id, the alerts that no successor would know of.
	unsaved map[string]pipeline.ActiveAlert
	// failures counts saves in a row. After two, the brokers are taken to
	// be down and alerts no longer wait for them. A single failure may only mean
	// that this process was frozen.
	failures int
}

func loadState(ctx context.Context, source *source, partition int) (*state, error) {
	s := &state{log: newStateLog(source, partition), records: map[string]record{}, dirty: map[string]bool{},
		moved: map[string]bool{}, unsaved: map[string]pipeline.ActiveAlert{}}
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
	var fresh []string
	for _, alert := range alerts {
		if s.moved[alert.Patient.ID] {
			continue
		}
		r, id := s.records[alert.Patient.ID], alert.Alert.ID
		if !r.has(id) {
			fresh, s.unsaved[id] = append(fresh, id), alert
		} else if _, ok := s.unsaved[id]; ok {
			s.unsaved[id] = alert
		}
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
	if !s.log.taken.Load() {
		return true
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for _, id := range fresh { // no sink will hear of them
		delete(s.unsaved, id)
	}
	return false
}

func (s *state) record(patient string) record {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.records[patient]
}

func (s *state) setStream(patient string, stream *wire.Stream, l layout) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	delete(s.moved, patient)
	s.put(patient, record{Stream: stream, layout: l, Alerts: s.records[patient].Alerts})
}

// add takes alerts that another partition has kept.
func (s *state) add(patient string, alerts []pipeline.ActiveAlert) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	delete(s.moved, patient)
	r := s.records[patient]
	told := r.LastAlert // their times may be those of another stream
	for _, alert := range alerts {
		r.putAlert(alert)
	}
	r.LastAlert = told
	s.put(patient, r)
}

// moveAway deletes a patient's record. Deliveries that are still under way do not bring it back.
func (s *state) moveAway(patient string) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.moved[patient] = true
	s.put(patient, record{})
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
		maps.DeleteFunc(s.unsaved, func(_ string, a pipeline.ActiveAlert) bool { return !s.dirty[a.Patient.ID] })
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
