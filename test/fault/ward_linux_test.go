package fault

import (
	"context"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/ecgflow/ecgflow/internal/kafka"
	"github.com/ecgflow/ecgflow/internal/kafka/kafkatest"
	"github.com/ecgflow/ecgflow/internal/kafka/wire"
)

const (
	beds = 100
	// Sensors send a second of signal at a time, at twice its real speed.
	sendEvery = 500 * time.Millisecond
)

// ward is a Kafka topic with sensors writing to it, and a pager.
type ward struct {
	t       *testing.T
	program string
	broker  *kafkatest.Broker
	pager   *pager

	before, vf []float32
	start      time.Time

	mutex   sync.Mutex
	now     int            // the second of signal to send next
	sensors map[string]int // the second at which each patient's VF begins, or never
}

const never = 1 << 30

func bed(number int) string { return fmt.Sprint("bed-", number) }

// openWard begins with a minute of everyone's signal already in the topic.
func openWard(t *testing.T) *ward { return openWardOn(t, kafkatest.Start(t)) }

func openWardOn(t *testing.T, broker *kafkatest.Broker) *ward {
	w := &ward{t: t, program: binary(t), broker: broker, pager: startPager(t), start: time.Now(), sensors: map[string]int{}}
	w.before, w.vf = arrest(t)
	w.broker.Create(6)
	for i := range beds {
		w.sensors[bed(i)] = never
	}
	for range 60 {
		w.broker.Produce(w.next()...)
	}
	client, err := kafka.NewClient(kafka.Connection{Brokers: []string{w.broker.Address}}, w.broker.Topic)
	check(t, err)
	var sending sync.WaitGroup
	sending.Go(func() { w.send(t.Context(), client) })
	t.Cleanup(sending.Wait)
	return w
}

// send keeps what a broker that is down cannot take, as a gateway does.
func (w *ward) send(ctx context.Context, client *kafka.Client) {
	defer client.Close()
	var unsent []kafka.Message
	for kafka.Sleep(ctx, sendEvery) {
		unsent, _ = client.Send(ctx, kafka.Topic{Name: w.broker.Topic}, append(unsent, w.next()...)...)
	}
}

// next returns a second of each patient. Each is at another place in the record.
func (w *ward) next() (messages []kafka.Message) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	for patient, onset := range w.sensors {
		signal, second := w.before, w.now
		if w.now >= onset {
			signal, second = w.vf, w.now-onset
		}
		second = (second + int(patient[len(patient)-1])%10) % (len(signal) / rate)
		value, _ := wire.EncodeArrow(wire.Block{Stream: wire.Stream{Start: w.start, Rate: rate, Leads: []string{"ecg"}},
			Index: int64(w.now * rate), Columns: [][]float32{signal[second*rate:][:rate]}})
		messages = append(messages, kafka.Message{Key: []byte(patient), Value: value})
	}
	w.now++
	return messages
}

func (w *ward) change(edit func()) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	edit()
}

func (w *ward) machine(settings string) *machine { return w.machineVia(w.broker.Address, settings) }

func (w *ward) machineVia(brokers, settings string) *machine {
	return newMachine(w.t, w.program, fmt.Sprintf("extends: ward\n"+
		"sources: {ecg: {brokers: '%s', topic: %s, group: %[2]s, start: earliest, %s}}\nsinks: {screen: null, %s}",
		brokers, w.broker.Topic, settings, webhook("pager", w.pager.URL)))
}

// awaitSharing returns once each of the workers has some of the patients, and they have all.
func (w *ward) awaitSharing(workers ...*process) {
	w.t.Helper()
	await(w.t, "the workers to share the patients", func() bool {
		left := 0
		w.change(func() { left = len(w.sensors) })
		for _, worker := range workers {
			patients := int(worker.metric("ecgflow_patients"))
			if left -= patients; patients == 0 {
				return false
			}
		}
		return left == 0
	})
}
