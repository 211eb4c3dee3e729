package kafka

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ecgflow/ecgflow/internal/kafka"
	"github.com/ecgflow/ecgflow/internal/kafka/kafkatest"
	"github.com/ecgflow/ecgflow/internal/kafka/wire"
	"github.com/ecgflow/ecgflow/internal/testutil/sourcetest"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

var eight = time.Date(2026, 3, 1, 8, 0, 0, 0, time.UTC)

// seconds returns a message for each second named, whose samples are their own indexes.
func seconds(patient string, start time.Time, list ...int64) (messages []kafka.Message) {
	for _, second := range list {
		block := wire.Block{Stream: wire.Stream{Start: start, Rate: 100, Leads: []string{"ii"}}, Index: 100 * second, Columns: [][]float32{nil}}
		for i := range int64(100) {
			block.Columns[0] = append(block.Columns[0], float32(block.Index+i))
		}
		value, _ := wire.EncodeArrow(block)
		messages = append(messages, kafka.Message{Key: []byte(patient), Value: value})
	}
	return messages
}

func span(from, to int64) (list []int64) {
	for second := from; second < to; second++ {
		list = append(list, second)
	}
	return list
}

func start(t *testing.T, broker *kafkatest.Broker, set ...string) *sourcetest.Run {
	return sourcetest.Start(t, Components(), pipeline.Config{Set: set, YAML: fmt.Appendf(nil,
		"sources: {ecg: {type: kafka, brokers: '%s', topic: %s, group: %[2]s, partitions: 2, start: earliest}}\nruntime: {silence: 1h}",
		broker.Address, broker.Topic)})
}

// expect waits for a patient's signal, given as its first sample of each second.
func expect(run *sourcetest.Run, patient, want string) {
	run.Await(patient+" to have "+want, func(seen *sourcetest.Seen) bool {
		var got []float32
		for _, stream := range seen.Of(patient).Streams {
			for second := range slices.Chunk(stream.Columns[0], 100) {
				got = append(got, second[0]/100)
			}
		}
		return fmt.Sprint(got) == want
	})
}

func TestKafkaPutsBlocksRight(t *testing.T) {
	broker := kafkatest.Start(t)
	later := eight.Add(time.Minute)
	broker.Produce(slices.Concat(
		seconds("shuffled", eight, 1, 0, 0, 2, 4, 3, 2, 5),
		seconds("lossy", eight, 0, 2, 3, 1, 5),
		seconds("wild", eight, 0, 9e6, 1, 2),
		seconds("restarted", eight, 0, 1), seconds("restarted", later, 0), seconds("restarted", eight, 2), seconds("restarted", later, 1),
		seconds("set back", later, 0),
	)...)
	run := start(t, broker)
	expect(run, "shuffled", "[0 1 2 3 4 5]")
	expect(run, "lossy", "[0 NaN 2 3 NaN 5]")
	expect(run, "wild", "[0 1 2]")
	expect(run, "restarted", "[0 1 0 1]")
	broker.Produce(seconds("set back", eight, span(0, 7)...)...)
	expect(run, "set back", "[0 4 5 6]")
	if run.Stop(); run.Dropped("repeated_samples") != 300 || run.Dropped("stray_samples") != 500 {
		t.Errorf("counted %g repeated and %g stray samples", run.Dropped("repeated_samples"), run.Dropped("stray_samples"))
	}
}

func TestKafkaSetsBadMessagesAside(t *testing.T) {
	broker := kafkatest.Start(t)
	good := seconds("good", eight, 0, 1)
	bad := []struct {
		kafka.Message
		cause string
	}{
		{kafka.Message{Key: []byte("good"), Value: []byte("hello")}, "neither an Arrow"},
		{kafka.Message{Key: []byte("cut"), Value: good[0].Value[:200]}, "cut short"},
		{kafka.Message{Value: good[0].Value}, "the key, which names the patient, is missing"},
		{kafka.Message{Key: []byte("large"), Value: make([]byte, 900_000)}, "max_bytes is 262144"},
		{seconds("one too many", eight, 0)[0], "max_patients"},
	}
	broker.Produce(good[0])
	for _, m := range bad {
		broker.Produce(m.Message)
	}
	broker.Produce(good[1])
	run := start(t, broker, "ecg.max_patients=1")
	expect(run, "good", "[0 1]")
	var letters []kafka.Message
	for deadline := time.Now().Add(time.Minute); len(letters) < len(bad) && time.Now().Before(deadline); {
		letters = broker.Messages(broker.Topic + ".dead-letters")
	}
	if seen := run.Stop(); len(letters) != len(bad) || len(seen.Patients) != 1 {
		t.Fatalf("got %d dead letters and %d patients", len(letters), len(seen.Patients))
	}
	for i, letter := range letters {
		if cause := string(letter.Headers[0].Value); !strings.Contains(cause, bad[i].cause) ||
			len(letter.Value) == 0 || !strings.HasPrefix(string(bad[i].Value), string(letter.Value)) {
			t.Errorf("letter %d says %q, want %q and the message", i, cause, bad[i].cause)
		}
	}
}

func TestKafkaSuccessorWarmsUpInSilence(t *testing.T) {
	broker := kafkatest.Start(t)
	broker.Produce(slices.Concat(seconds("a", eight, span(0, 40)...), seconds("discharged", eight, 0),
		[]kafka.Message{{Key: []byte("discharged")}}, seconds("silent", eight, 0))...)
	run := start(t, broker, "ecg.warm_up=10s")
	expect(run, "silent", "[0]")
	run.Stop()

	broker.Produce(seconds("a", eight, 39, 40, 41)...)
	run = start(t, broker, "ecg.warm_up=10s")
	expect(run, "a", "[40 41]")
	seen := run.Stop()
	if strings.Contains(seen.Log, "compact") {
		t.Errorf("the state topic that the worker made is in doubt: %s", seen.Log)
	}
	// 12 s of a, which is the warm-up rounded up to a mark, and the three messages that followed.
	if !strings.Contains(seen.Log, "patients=2 warm_up_messages=15") || seen.Patients["silent"] == nil || seen.Patients["discharged"] != nil {
		t.Errorf("the patients are %v, and the log says %s", seen.Patients, seen.Log)
	}
}

func TestKafkaNewGroupIgnoresThePast(t *testing.T) {
	broker := kafkatest.Start(t)
	broker.Produce(seconds("a", eight, 0, 1)...)
	run := start(t, broker, "ecg.start=latest")
	for deadline := time.Now().Add(time.Minute); broker.Lag(broker.Topic) != 0 && time.Now().Before(deadline); {
		time.Sleep(20 * time.Millisecond)
	}
	broker.Produce(seconds("a", eight, 2, 3)...)
	expect(run, "a", "[2 3]")
	run.Stop()
}

func TestEveryPatientGetsNoDataWhileTheBrokerIsDown(t *testing.T) {
	t.Setenv("ECGFLOW_KAFKA", "")
	var run *sourcetest.Run
	t.Run("the fake broker lasts as long as this", func(brief *testing.T) {
		broker := kafkatest.Start(brief)
		broker.Produce(seconds("a", eight, 0)...)
		run = start(t, broker, "runtime.silence=2s")
		expect(run, "a", "[0]")
	})
	run.Await("no_data", func(seen *sourcetest.Seen) bool {
		return slices.ContainsFunc(seen.Of("a").Events, func(e ecg.Event) bool {
			alert, ok := e.(ecg.Alert)
			return ok && alert.Alarm == ecg.NoData
		})
	})
	run.Stop()
}

// Later versions must go on reading the records in testdata.
func TestStateOfEarlierVersions(t *testing.T) {
	value, err := os.ReadFile("testdata/state-v1.json")
	if err != nil {
		t.Fatal(err)
	}
	r, err := parseRecord("bed-4", value)
	if err != nil || r.Stream.Rate != 250 || r.LastAlert <= 0 || len(r.Alerts) != 1 {
		t.Fatalf("got %+v, %v", r, err)
	}
	if a := r.Alerts[0]; a.Alert.Alarm != ecg.VF || a.Alert.ID == "" || !a.Alert.Latch || !a.Delivered || !a.Patient.Start.Equal(r.Stream.Start) {
		t.Errorf("got %+v", a)
	}
}
