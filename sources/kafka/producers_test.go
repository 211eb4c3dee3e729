package kafka

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	kafkago "github.com/segmentio/kafka-go"

	"github.com/ecgflow/ecgflow/internal/kafka"
	"github.com/ecgflow/ecgflow/internal/kafka/kafkatest"
	"github.com/ecgflow/ecgflow/internal/kafka/wire"
	"github.com/ecgflow/ecgflow/internal/testutil/sourcetest"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// edited returns the messages of seconds, with a change to the block of each.
func edited(patient string, list []int64, edit func(second int64, b *wire.Block)) []kafka.Message {
	messages := seconds(patient, eight, list...)
	for i := range messages {
		block, _ := wire.Decode(messages[i].Value)
		edit(list[i], &block)
		messages[i].Value, _ = wire.EncodeJSON(block)
	}
	return messages
}

// recounted returns a producer's seconds after it has begun to count afresh at one of them.
func recounted(patient string, zero int64, list ...int64) []kafka.Message {
	return edited(patient, list, func(_ int64, b *wire.Block) { b.Index -= 100 * zero })
}

func awaitAlert(run *sourcetest.Run, patient, alarm string, state ecg.AlertState, text string) (found ecg.Alert) {
	alerted(run, fmt.Sprint(patient, " ", alarm, " ", state, " ", text), func(id string, a ecg.Alert) bool {
		found = a
		return id == patient && a.Alarm == alarm && a.State == state && strings.Contains(a.Message, text)
	})
	return found
}

// keepSending produces messages until the test ends.
func keepSending(t *testing.T, broker *kafkatest.Broker, next func() []kafka.Message) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		for kafka.Sleep(t.Context(), 200*time.Millisecond) {
			broker.Produce(next()...)
		}
	}()
	t.Cleanup(func() { <-done })
}

func TestKafkaFollowsAProducerThatStampsEveryBlock(t *testing.T) {
	t.Parallel()
	stamped := func(from, to int64) []kafka.Message {
		stamp := func(second int64, b *wire.Block) {
			b.Start = eight.Add(time.Duration(second)*time.Second + time.Duration(second%11*20)*time.Millisecond) // with jitter
		}
		return slices.Concat(edited("counts on", span(from, to), stamp),
			edited("index 0", span(from, to), func(second int64, b *wire.Block) { stamp(second, b); b.Index = 0 }))
	}
	broker := kafkatest.Start(t)
	broker.Produce(stamped(0, 20)...)
	run := start(t, broker)
	expect(run, "counts on", fmt.Sprint(span(0, 20)))
	expect(run, "index 0", fmt.Sprint(span(0, 20)))
	run.Stop()

	broker.Produce(slices.Concat(stamped(20, 22), stamped(23, 25))...)
	run = start(t, broker)
	expect(run, "counts on", "[20 21 NaN 23 24]")
	expect(run, "index 0", "[20 21 NaN 23 24]")
	run.Stop()
}

func TestANewStreamIsNotTakenForAStampedBlock(t *testing.T) {
	next, _ := wire.Decode(seconds("a", eight.Add(time.Minute), 0)[0].Value)
	for _, end := range []int64{0, 100} {
		stream := patientStream{sequence: sequence{header: wire.Stream{Start: eight, Rate: 100, Leads: next.Leads}, end: end}}
		if l, ok := restamped(stream.previous(), next); ok {
			t.Errorf("after %d samples, it was placed by %s", end, l.PlaceBy)
		}
	}
}

func TestKafkaTellsOfAProducerThatCannotBeFollowed(t *testing.T) {
	t.Parallel()
	broker, now := kafkatest.Start(t), eight
	keepSending(t, broker, func() []kafka.Message {
		now = now.Add(200 * time.Millisecond)
		return seconds("a", now, 0)
	})
	run := start(t, broker, "runtime.silence=2s")
	awaitAlert(run, "a", ecg.NoData, ecg.Firing, "must be the same in every block")
	if run.Stop(); run.Dropped("restarted_samples") == 0 {
		t.Error("nothing was counted")
	}
}

func TestKafkaResynchronises(t *testing.T) {
	t.Parallel()
	broker := kafkatest.Start(t)
	broker.Produce(slices.Concat(
		seconds("restarts", eight, span(0, 20)...), recounted("restarts", 20, span(20, 25)...),
		seconds("overtakes", eight, span(0, 6)...), recounted("overtakes", 6, span(6, 15)...),
		seconds("led astray", eight, 0, 1, 1802, 1803, 2, 3, 4, 5),
		seconds("resends", eight, span(0, 8)...), seconds("resends", eight, span(0, 8)...),
		seconds("resends a part", eight, span(0, 8)...), seconds("resends a part", eight, 1, 2, 3, 4, 8),
		seconds("restarts unseen", eight, span(0, 20)...),
	)...)
	run := start(t, broker)
	expect(run, "restarts", fmt.Sprint(span(0, 25)))
	expect(run, "overtakes", fmt.Sprint(span(0, 15)))
	expect(run, "led astray", "[0 1 "+strings.Repeat("NaN ", 600)+"1802 1803 2 3 4 5]")
	expect(run, "resends", fmt.Sprint(span(0, 8)))
	expect(run, "resends a part", fmt.Sprint(span(0, 9)))
	run.Stop()

	// The successor's warm-up holds both counts.
	broker.Produce(slices.Concat(recounted("restarts", 20, 25, 26), seconds("led astray", eight, 6, 7),
		recounted("restarts unseen", 20, span(20, 25)...))...)
	run = start(t, broker)
	expect(run, "restarts", "[25 26]")
	expect(run, "led astray", "[6 7]")
	expect(run, "restarts unseen", fmt.Sprint(span(20, 25)))
	if log := run.Stop().Log; strings.Count(log, "count afresh") != 1 {
		t.Errorf("only one producer has restarted since: %s", log)
	}
}

func TestKafkaPatientMovesToAnotherPartition(t *testing.T) {
	t.Parallel()
	broker := kafkatest.Start(t)
	broker.Create(2)
	broker.ProduceTo(0, seconds("a", eight, 0, 1)...)
	run := start(t, broker, "ecg.warm_up=10s")
	expect(run, "a", "[0 1]")
	for second := range int64(4) { // a partitioner that ignores keys
		broker.ProduceTo(int(second+1)%2, seconds("a", eight, 2+second)...)
		expect(run, "a", fmt.Sprint(span(0, 3+second)))
	}
	broker.ProduceTo(1, seconds("a", eight, span(6, 20)...)...)
	expect(run, "a", fmt.Sprint(span(0, 20)))
	run.Stop()

	broker.ProduceTo(1, seconds("a", eight, 20, 21)...)
	run = start(t, broker, "ecg.warm_up=10s")
	expect(run, "a", "[20 21]")
	if log := run.Stop().Log; !strings.Contains(log, "partition=1 patients=1") || strings.Contains(log, "partition=0 patients") {
		t.Errorf("the record has not moved: %s", log)
	}
}

func TestKafkaPatientHasARecordInTwoPartitions(t *testing.T) {
	t.Parallel()
	broker := kafkatest.Start(t)
	broker.Create(2)
	broker.CreateWith(broker.Topic+".kept", map[string]string{"cleanup.policy": "compact"})
	for partition := range 2 {
		broker.ProduceOn(kafka.Partition{Topic: broker.Topic + ".kept"}, kafka.Message{Key: fmt.Append(nil, partition, "/a"), Headers: ownedBy("earlier"),
			Value: []byte(`{"stream": {"start": "2026-03-01T08:00:00Z", "rate": 100, "leads": ["ii"]}}`)})
	}
	run := start(t, broker, "ecg.state_topic="+broker.Topic+".kept")
	run.Await("both takeovers", func(seen *sourcetest.Seen) bool { return strings.Count(seen.Log, "taking over") == 2 })
	broker.ProduceTo(1, seconds("a", eight, 0, 1)...)
	expect(run, "a", "[0 1]")
	run.Stop()
	var records int
	latest := map[string][]byte{}
	for _, m := range broker.Messages(broker.Topic + ".kept") {
		latest[string(m.Key)] = m.Value
	}
	for _, value := range latest {
		records += bytes.Count(value, []byte(`"stream"`))
	}
	if records != 1 {
		t.Errorf("the state is %s", latest)
	}
}

func TestKafkaTellsOfPatientsWhoAreRejected(t *testing.T) {
	t.Parallel()
	broker, second := kafkatest.Start(t), int64(0)
	broker.Produce(seconds("good", eight, 0)...)
	zoneless := kafka.Message{Key: []byte("zoneless"),
		Value: []byte(`{"start": "2026-03-01T08:00:00", "rate": 100, "leads": ["ii"], "index": 0, "samples": [[0]]}`)}
	broker.Produce(zoneless)
	keepSending(t, broker, func() []kafka.Message {
		second++
		return slices.Concat(seconds("good", eight, second), seconds("one too many", eight, second), seconds("", eight, second))
	})
	run := start(t, broker, "ecg.max_patients=1", "runtime.silence=2s", "runtime.unwatched=5s")
	awaitAlert(run, "zoneless", "unwatched", ecg.Firing, "2026-03-01T08:00:00")
	awaitAlert(run, "one too many", "unwatched", ecg.Firing, "max_patients")
	awaitAlert(run, "", "unwatched", ecg.Firing, "the key, which names the patient, is missing")
	broker.Produce(kafka.Message{Key: zoneless.Key})
	awaitAlert(run, "zoneless", "unwatched", ecg.Resolved, "")
	run.Stop()
}

func TestKafkaDischargeResolvesNoData(t *testing.T) {
	t.Parallel()
	for _, forget := range []string{"1h", "2s"} {
		broker := kafkatest.Start(t)
		broker.Produce(seconds("a", eight, 0)...)
		run := start(t, broker, "runtime.silence=500ms", "ecg.forget="+forget)
		fired := awaitAlert(run, "a", ecg.NoData, ecg.Firing, "")
		if forget == "2s" {
			broker.AwaitMessage(broker.Topic+"."+broker.Topic+".state", func(m kafka.Message) bool { return bytes.HasPrefix(m.Value, []byte(`{"alerts"`)) })
		}
		broker.Produce(kafka.Message{Key: []byte("a")})
		if resolved := awaitAlert(run, "a", ecg.NoData, ecg.Resolved, ""); resolved.ID != fired.ID {
			t.Errorf("%s fired and %s resolved", fired.ID, resolved.ID)
		}
		run.Stop()
	}
}

func ownedBy(owner string) []kafkago.Header {
	return []kafkago.Header{{Key: "owner", Value: []byte(owner)}}
}
