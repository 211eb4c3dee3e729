package kafka

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"sync"

	kafkago "github.com/segmentio/kafka-go"

	"github.com/ecgflow/ecgflow/internal/kafka"
	"github.com/ecgflow/ecgflow/internal/kafka/wire"
	"github.com/ecgflow/ecgflow/pipeline"
)

const ownerHeader = "owner"

// state is one partition's share of the state topic, and the keeper of its alerts.
type state struct {
	client *kafka.Client
	log    kafka.Partition
	prefix string
	owner  string
	// checked is the offset up to which no other owner has written.
	checked int64
	// saving is held while writing, so that a record never overtakes a newer one.
	saving chan struct{}

	mutex   sync.Mutex
	records map[string]record
	dirty   map[string]bool
	// owned and failing say whether it is worth making an alert wait for a write.
	owned, failing bool
}

func loadState(ctx context.Context, source *source, partition int) (*state, error) {
	s := &state{client: source.client, log: kafka.Partition{Topic: source.StateTopic, ID: partition % source.statePartitions},
		prefix: fmt.Sprint(partition, "/"), owner: rand.Text(), saving: make(chan struct{}, 1),
		records: map[string]record{}, dirty: map[string]bool{}}
	latest := map[string][]byte{}
	if err := s.scan(ctx, func(patient string, m kafka.Message) { latest[patient] = m.Value }); err != nil {
		return nil, err
	}
	for patient, value := range latest {
		if value == nil {
			continue
		}
		if r, err := parseRecord(patient, value); err == nil {
			s.records[patient] = r
		} else {
			source.host.Logger().Error("a record in the state topic cannot be read", "patient", patient, "error", err)
		}
	}
	return s, nil
}

// scan visits this partition's messages since the last scan.
func (s *state) scan(ctx context.Context, visit func(patient string, m kafka.Message)) error {
	first, end, err := s.client.Bounds(ctx, s.log)
	if err != nil {
		return err
	}
	err = s.client.Scan(ctx, s.log, max(first, s.checked), end, func(m kafka.Message) {
		if patient, ok := strings.CutPrefix(string(m.Key), s.prefix); ok {
			visit(patient, m)
		}
	})
	if err == nil {
		s.checked = end
	}
	return err
}

// takenElsewhere reports whether another owner has written since it was last asked.
func (s *state) takenElsewhere(ctx context.Context) (taken bool, err error) {
	err = s.scan(ctx, func(_ string, m kafka.Message) {
		taken = taken || !slices.ContainsFunc(m.Headers, func(h kafkago.Header) bool {
			return h.Key == ownerHeader && string(h.Value) == s.owner
		})
	})
	return taken, err
}

// Keep writes an alert before any sink hears of it, so that a successor never
// gives an announced episode a second id.
func (s *state) Keep(ctx context.Context, alerts []pipeline.ActiveAlert) {
	s.mutex.Lock()
	for _, alert := range alerts {
		r := s.records[alert.Patient.ID]
		r.keep(alert)
		s.put(alert.Patient.ID, r)
	}
	worthWaiting := s.owned && !s.failing
	s.mutex.Unlock()
	if worthWaiting {
		_ = s.save(ctx) // no offset is committed until a save has worked
	}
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
	select {
	case s.saving <- struct{}{}:
		defer func() { <-s.saving }()
	case <-ctx.Done():
		return ctx.Err()
	}
	unsent, err := s.client.Produce(ctx, s.log, s.takeDirty()...)
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for _, m := range unsent {
		s.dirty[string(m.Key[len(s.prefix):])] = true
	}
	s.failing = err != nil
	return err
}

// takeDirty returns a tombstone for a patient of whom nothing is left to do.
func (s *state) takeDirty() (messages []kafka.Message) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for patient := range s.dirty {
		m := kafka.Message{Key: []byte(s.prefix + patient), Headers: []kafkago.Header{{Key: ownerHeader, Value: []byte(s.owner)}}}
		r := s.records[patient]
		if r.Stream != nil || slices.ContainsFunc(r.Alerts, func(a pipeline.ActiveAlert) bool { return !finished(a) }) {
			m.Value, _ = json.Marshal(r) // its times and numbers have been checked
		} else {
			delete(s.records, patient)
		}
		messages = append(messages, m)
	}
	clear(s.dirty)
	return messages
}

func (s *state) own(owned bool) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.owned = owned
}

func (s *state) unsaved() bool {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return len(s.dirty) > 0
}
