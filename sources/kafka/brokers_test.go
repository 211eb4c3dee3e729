package kafka

import (
	"slices"
	"strings"
	"testing"

	"github.com/ecgflow/ecgflow/internal/kafka/kafkatest"
	"github.com/ecgflow/ecgflow/internal/testutil/sourcetest"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// alerted waits until some patient, or the engine, has an alert that fits.
func alerted(run *sourcetest.Run, what string, fits func(patient string, alert ecg.Alert) bool) {
	run.Await(what, func(seen *sourcetest.Seen) bool {
		for patient, result := range seen.Patients {
			if slices.ContainsFunc(result.Events, func(e ecg.Event) bool {
				alert, ok := e.(ecg.Alert)
				return ok && fits(patient, alert)
			}) {
				return true
			}
		}
		return false
	})
}

func TestKafkaJoinsPastABrokerThatHangs(t *testing.T) {
	t.Parallel()
	broker := kafkatest.Start(t)
	broker.Produce(seconds("a", eight, 0, 1)...)
	run := start(t, broker, "ecg.brokers="+kafkatest.Hung(t)+","+broker.Address)
	expect(run, "a", "[0 1]")
	run.Stop()
}

func TestKafkaStateTopicMustBeCompacted(t *testing.T) {
	t.Parallel()
	for _, policy := range []string{"delete", "compact,delete"} {
		broker := kafkatest.Start(t)
		broker.CreateWith(broker.Topic+".kept", map[string]string{"cleanup.policy": policy})
		broker.Produce(seconds("a", eight, 0, 1)...)
		run := start(t, broker, "ecg.state_topic="+broker.Topic+".kept")
		alerted(run, "source_failed", func(_ string, a ecg.Alert) bool {
			return a.Alarm == "source_failed" && strings.Contains(a.Message, "set its cleanup.policy to compact")
		})
		expect(run, "a", "[0 1]")
		run.Stop()
	}
}
