package kafka

import (
	"encoding/json"
	"fmt"
	"testing"

	"github.com/ecgflow/ecgflow/internal/kafka"
	"github.com/ecgflow/ecgflow/internal/kafka/kafkatest"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

func TestKafkaLateAlertResolvesOnceItsCauseIsOver(t *testing.T) {
	t.Parallel()
	broker := kafkatest.Start(t)
	broker.Create(1)
	kept := kafka.Partition{Topic: broker.Topic + ".kept"}
	broker.CreateWith(kept.Topic, map[string]string{"cleanup.policy": "compact"})
	vf := func(patient, id string, second float64) pipeline.ActiveAlert {
		return pipeline.ActiveAlert{Patient: &ecg.Patient{ID: patient, Start: eight}, Raised: eight, Latest: second, Delivered: true,
			Alert: ecg.Alert{ID: id, Alarm: ecg.VF, Priority: ecg.High, State: ecg.Firing, T: second, Latch: true}}
	}
	write := func(key string, content any) {
		value, err := json.Marshal(content)
		if err != nil {
			t.Fatal(err)
		}
		broker.ProduceOn(kept, kafka.Message{Key: []byte(key), Value: value, Headers: ownedBy("earlier")})
	}
	write("0/still in VF", record{Alerts: []pipeline.ActiveAlert{vf("still in VF", "second id", 2)}})
	for patient, second := range map[string]float64{"recovered": 1, "still in VF": 1, "too recent": 10} {
		write("late/0/"+patient, vf(patient, patient, second))
		broker.Produce(seconds(patient, eight, span(0, 20)...)...)
	}
	run := start(t, broker, "ecg.state_topic="+kept.Topic)
	broker.AwaitMessage(kept.Topic, func(m kafka.Message) bool { return string(m.Key) == "late/0/recovered" && m.Value == nil })
	run.Stop()

	resolved := map[string]bool{}
	for _, m := range broker.Messages(kept.Topic) {
		var r record
		if m.Value == nil && string(m.Key) != "late/0/recovered" {
			t.Errorf("%s was deleted", m.Key)
		} else if json.Unmarshal(m.Value, &r) == nil {
			for _, a := range r.Alerts {
				resolved[a.Alert.ID] = a.Resolved
			}
		}
	}
	if got := fmt.Sprint(resolved); got != "map[recovered:true second id:false]" {
		t.Errorf("resolved: %s", got)
	}
}
