package kafka

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/ecgflow/ecgflow/internal/kafka"
	"github.com/ecgflow/ecgflow/internal/kafka/kafkatest"
	"github.com/ecgflow/ecgflow/internal/kafka/wire"
	"github.com/ecgflow/ecgflow/internal/testutil/sourcetest"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
	"github.com/ecgflow/ecgflow/sources/simulate"
)

const simulated = `sources: {ecg: {type: simulate, speed: 0, block: 1m, leads: [I, II], script: {rhythm: sinus, for: 1m}}}`

func send(t *testing.T, broker *kafkatest.Broker, set ...string) error {
	graph, err := pipeline.Load(append(simulate.Components(), Components()...), pipeline.Config{Set: set,
		YAML: fmt.Appendf(nil, "%s\nsinks: {out: {type: kafka, brokers: '%s', topic: %s, partitions: 2}}", simulated, broker.Address, broker.Topic)})
	if err != nil {
		t.Fatal(err)
	}
	return pipeline.New(graph, pipeline.Options{}).Run(t.Context())
}

func TestKafkaCarriesEverySample(t *testing.T) {
	want := sourcetest.Start(t, simulate.Components(), pipeline.Config{YAML: []byte(simulated)}).Wait().Of("sim").Streams[0].Columns[1]
	for _, format := range []string{"arrow", "json"} {
		broker := kafkatest.Start(t)
		if err := send(t, broker, "out.format="+format); err != nil {
			t.Fatal(err)
		}
		var got []float32
		for _, m := range broker.Messages(broker.Topic) {
			block, err := wire.Decode(m.Value)
			if err != nil || string(m.Key) != "sim" || len(m.Value) > 256<<10 || block.Index > int64(len(got)) {
				t.Fatalf("%s: %d bytes for %s at %d: %v", format, len(m.Value), m.Key, block.Index, err)
			}
			got = append(got[:block.Index], block.Columns[1]...)
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: the %d samples differ from the %d sent", format, len(got), len(want))
		}
	}
}

func TestKafkaRefusesWhatTheWardWould(t *testing.T) {
	if err := send(t, kafkatest.Start(t), "ecg.rate=30Hz"); err == nil || !strings.Contains(err.Error(), "rate must be from 50") {
		t.Errorf("got %v", err)
	}
}

func TestKafkaCarriesAlerts(t *testing.T) {
	broker := kafkatest.Start(t)
	broker.Create(2)
	sink, err := openAlerts(&kafka.Connection{Brokers: []string{broker.Address}, Topic: broker.Topic}, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer sink.Close()
	want := ecg.Alert{ID: "a1", Alarm: ecg.VF, Priority: ecg.High, State: ecg.Firing, T: 9.5, Onset: 4}
	broker.Retry(func(ctx context.Context) error { return sink.Deliver(ctx, &ecg.Patient{ID: "bed-4"}, want) })
	var got ecg.Alert
	m := broker.Messages(broker.Topic)[0]
	if err := json.Unmarshal(m.Value, &got); err != nil || got != want || string(m.Key) != "bed-4" || string(m.Headers[0].Value) != "a1-firing" {
		t.Errorf("got %s, %v", m.Value, err)
	}
}
