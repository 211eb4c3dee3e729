package kafka_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/ecgflow/ecgflow/internal/kafka"
	"github.com/ecgflow/ecgflow/internal/kafka/kafkatest"
)

// noise returns bytes that do not compress.
func noise(seed byte, size int) []byte {
	content := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(content)
	return content
}

func keys(messages []kafka.Message) (list []string) {
	for _, m := range messages {
		list = append(list, string(m.Key))
	}
	return list
}

// Two batches do not fit one fetch, and the first has lost its last records.
func TestKafkaReadsPastACompactedBatch(t *testing.T) {
	broker := kafkatest.Start(t)
	broker.CreateWith(broker.Topic, map[string]string{"cleanup.policy": "compact", "segment.ms": "100", "min.cleanable.dirty.ratio": "0"})
	var first, second []kafka.Message
	for i := range byte(50) {
		first = append(first, kafka.Message{Key: fmt.Append(nil, "a", i), Value: noise(i, 1000)})
		second = append(second, kafka.Message{Key: fmt.Append(nil, "b", i), Value: noise(100+i, 1000)})
	}
	broker.Produce(first...)
	broker.Produce(second...)
	broker.Produce(first[43:]...)
	var got []string
	broker.Retry(func(context.Context) error {
		broker.Produce(kafka.Message{Key: []byte("filler"), Value: []byte("closes a segment")})
		broker.Compact()
		messages := broker.Messages(broker.Topic)
		if slices.ContainsFunc(messages, func(m kafka.Message) bool { return m.Offset == 49 }) {
			return errors.New("the topic has not been compacted")
		}
		got = slices.DeleteFunc(keys(messages), func(key string) bool { return key == "filler" })
		return nil
	})
	if want := keys(slices.Concat(first[:43], second, first[43:])); !slices.Equal(got, want) {
		t.Errorf("got %d of %d messages: %v", len(got), len(want), got)
	}
}

func TestKafkaReadsPastTheMarkerOfATransaction(t *testing.T) {
	broker := kafkatest.Start(t)
	broker.CreateWith(broker.Topic, nil)
	producer, err := kgo.NewClient(kgo.SeedBrokers(broker.Address), kgo.TransactionalID(broker.Topic), kgo.DefaultProduceTopic(broker.Topic))
	if err != nil {
		t.Fatal(err)
	}
	defer producer.Close()
	for _, key := range []string{"a", "b", "c"} {
		err := errors.Join(producer.BeginTransaction(),
			producer.ProduceSync(t.Context(), &kgo.Record{Key: []byte(key), Value: noise(key[0], 100_000)}).FirstErr(),
			producer.EndTransaction(t.Context(), kgo.TryCommit))
		if err != nil {
			t.Fatal(err)
		}
	}
	if got := keys(broker.Messages(broker.Topic)); fmt.Sprint(got) != "[a b c]" {
		t.Errorf("got %v", got)
	}
}
