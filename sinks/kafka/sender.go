package kafka

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/ecgflow/ecgflow/internal/kafka"
	"github.com/ecgflow/ecgflow/pipeline"
)

const (
	// maxHeldBytes is how much waits for the brokers. Beyond it, the sink's own
	// queue fills, so that recordings wait and live blocks are dropped.
	maxHeldBytes = 32 << 20
	// sendEvery lets blocks gather. A request costs the gateway, the broker and
	// the reader far more than a message in it does.
	sendEvery = 50 * time.Millisecond
	// closeTimeout is how long a stop waits for brokers that are failing.
	closeTimeout = 5 * time.Second
)

// sender writes messages in the background.
type sender struct {
	client *kafka.Client
	topic  kafka.Topic
	health kafka.Health
	done   chan error

	mutex    sync.Mutex
	changed  sync.Cond
	waiting  []kafka.Message
	bytes    int
	closedAt time.Time
}

func startSender(client *kafka.Client, topic kafka.Topic, host *pipeline.Host) *sender {
	s := &sender{client: client, topic: topic, health: kafka.Health{Host: host}, done: make(chan error)}
	s.changed.L = &s.mutex
	go func() { s.done <- s.run() }()
	return s
}

func (s *sender) add(m kafka.Message) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for s.bytes >= maxHeldBytes {
		s.changed.Wait()
	}
	s.waiting, s.bytes = append(s.waiting, m), s.bytes+m.Size()
	s.changed.Broadcast()
}

func (s *sender) run() error {
	defer s.health.Close()
	for messages := s.take(nil); len(messages) > 0; {
		began := time.Now()
		s.health.Expect("send")
		unsent, err := s.client.Send(context.Background(), s.topic, messages...)
		if !s.health.Record("send", err) {
			if left, late := s.overdue(); late {
				return fmt.Errorf("%d blocks were not sent: %w", len(unsent)+left, err)
			}
			time.Sleep(kafka.RetryEvery)
		}
		time.Sleep(sendEvery - time.Since(began))
		messages = s.take(unsent)
	}
	return nil
}

// take waits for messages, and puts them behind those to be sent again. Those
// still count as held. It returns none once the sender is closed.
func (s *sender) take(unsent []kafka.Message) []kafka.Message {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for len(unsent)+len(s.waiting) == 0 && s.closedAt.IsZero() {
		s.bytes = 0
		s.changed.Broadcast()
		s.changed.Wait()
	}
	messages := append(unsent, s.waiting...)
	s.waiting, s.bytes = nil, 0
	for _, m := range messages {
		s.bytes += m.Size()
	}
	s.changed.Broadcast()
	return messages
}

func (s *sender) overdue() (waiting int, late bool) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return len(s.waiting), !s.closedAt.IsZero() && time.Since(s.closedAt) > closeTimeout
}

func (s *sender) close() error {
	s.mutex.Lock()
	s.closedAt = time.Now()
	s.changed.Broadcast()
	s.mutex.Unlock()
	defer s.client.Close()
	return <-s.done
}
