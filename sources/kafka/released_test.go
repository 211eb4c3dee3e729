package kafka

import (
	"context"
	"encoding/json"
	"errors"
	"os"
	"reflect"
	"testing"
	"time"

	"github.com/ecgflow/ecgflow/internal/kafka"
	"github.com/ecgflow/ecgflow/internal/kafka/kafkatest"
	"github.com/ecgflow/ecgflow/internal/kafka/wire"
	"github.com/ecgflow/ecgflow/internal/testutil/compat"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

import kafkago "github.com/segmentio/kafka-go"

// releasedState holds the messages that the first release wrote for everyField.
const releasedState = "testdata/state-v1-messages.json"

type stateMessage struct {
	Key, Header string
	Value       json.RawMessage
}

func everyField() (wire.Stream, pipeline.ActiveAlert) {
	return wire.Stream{Start: eight, Rate: 250, Leads: []string{"ii", "v1"}, Uncalibrated: true},
		pipeline.ActiveAlert{Patient: &ecg.Patient{ID: "bed-4", Start: eight},
			Alert: ecg.Alert{ID: "a1", Alarm: ecg.VF, Priority: ecg.High, State: ecg.Firing, T: 219.5, Onset: 214.25,
				Latch: true, Message: "Ventricular fibrillation", Repeat: 2, By: "ada"},
			Raised: eight.Add(220 * time.Second), Acknowledged: true, Resolved: true, Latest: 250.5,
			Sinks: []string{"pager"}, Over: true, Delivered: true}
}

// claimState takes over partition 7, with the broker's topic as the state topic.
func claimState(t *testing.T, broker *kafkatest.Broker) (claimed *state) {
	client, err := kafka.NewClient(kafka.Connection{Brokers: []string{broker.Address}})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(client.Close)
	broker.Retry(func(ctx context.Context) (err error) {
		claimed, err = loadState(ctx, &source{settings: &settings{StateTopic: broker.Topic}, client: client, statePartitions: 1}, 7)
		return err
	})
	return claimed
}

func TestStateIsWrittenAsReleased(t *testing.T) {
	broker := kafkatest.Start(t)
	broker.Create(1)
	s := claimState(t, broker)
	stream, alert := everyField()
	s.setStream("bed-4", &stream, layout{})
	s.Keep(t.Context(), []pipeline.ActiveAlert{alert})
	var written []stateMessage
	for _, m := range broker.Messages(broker.Topic) {
		written = append(written, stateMessage{string(m.Key), m.Headers[0].Key, m.Value})
	}
	compat.Keeps(t, releasedState, written)
}

func TestEveryFieldOfReleasedStateIsRead(t *testing.T) {
	var messages []stateMessage
	text, err := os.ReadFile(releasedState)
	if err := errors.Join(err, json.Unmarshal(text, &messages)); err != nil {
		t.Fatal(err)
	}
	broker := kafkatest.Start(t)
	broker.Create(1)
	for _, m := range messages {
		broker.Produce(kafka.Message{Key: []byte(m.Key), Value: m.Value, Headers: []kafkago.Header{{Key: m.Header, Value: []byte("earlier")}}})
	}
	stream, alert := everyField()
	want := record{Stream: &stream, LastAlert: 250.5, Alerts: []pipeline.ActiveAlert{alert}}
	if got := claimState(t, broker).records["bed-4"]; !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
