// Package kafkatest gives tests a broker: the real one that ECGFLOW_KAFKA names
// (see scripts/kafka), or else a fake in the test's own process.
package kafkatest

import (
	"context"
	"crypto/rand"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"testing"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kfake"

	"github.com/ecgflow/ecgflow/internal/kafka"
)

// patience is far more than any request needs, even on a loaded machine.
const patience = 2 * time.Minute

// Broker is a broker, and a topic on it that is the test's own.
type Broker struct {
	Address, Topic string

	t      testing.TB
	client *kafka.Client
	fake   *kfake.Cluster
	data   string
}

// Start returns a broker that lasts as long as the test. The topic does not
// exist yet.
func Start(t testing.TB) *Broker {
	b := &Broker{t: t, Address: os.Getenv("ECGFLOW_KAFKA"), Topic: "test-" + rand.Text()[:10]}
	if b.Address == "" {
		b.data = t.TempDir()
		b.startFake(0)
		t.Cleanup(func() { b.fake.Close() })
	}
	var err error
	if b.client, err = kafka.NewClient(kafka.Connection{Brokers: []string{b.Address}}); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(b.client.Close)
	return b
}

func (b *Broker) startFake(port int) {
	b.Retry(func(context.Context) error {
		fake, err := kfake.NewCluster(kfake.Ports(port), kfake.DataDir(b.data), kfake.GroupMinSessionTimeout(time.Second))
		if err == nil {
			b.fake, b.Address = fake, fake.ListenAddrs()[0]
		}
		return err
	})
}

// Restart stops the broker and starts it again on the same data. The real one
// is killed, and is shared: no other test may be using it.
func (b *Broker) Restart() {
	b.t.Helper()
	if b.fake != nil {
		b.fake.Close()
		b.startFake(int(netip.MustParseAddrPort(b.Address).Port()))
		return
	}
	script := os.Getenv("ECGFLOW_KAFKA_SCRIPT")
	if script == "" {
		b.t.Skip("only a broker started by `scripts/kafka with` can be restarted")
	}
	if output, err := exec.Command(script, "restart").CombinedOutput(); err != nil {
		b.t.Fatalf("restarting the broker: %v\n%s", err, output)
	}
}

// Retry makes a request until it works, as one may not while a topic is new.
func (b *Broker) Retry(request func(context.Context) error) {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	for err := request(ctx); err != nil; err = request(ctx) {
		if !kafka.Sleep(ctx, 100*time.Millisecond) {
			b.t.Fatal(err)
		}
	}
}

// Create makes the test's topic.
func (b *Broker) Create(partitions int) {
	b.t.Helper()
	b.Retry(func(ctx context.Context) error {
		_, err := b.client.Ensure(ctx, kafka.Topic{Name: b.Topic, Partitions: partitions})
		return err
	})
}

// CreateWith makes a topic of one partition, with settings such as cleanup.policy.
func (b *Broker) CreateWith(topic string, settings map[string]string) {
	b.t.Helper()
	config := kafkago.TopicConfig{Topic: topic, NumPartitions: 1, ReplicationFactor: -1}
	for name, value := range settings {
		config.ConfigEntries = append(config.ConfigEntries, kafkago.ConfigEntry{ConfigName: name, ConfigValue: value})
	}
	transport := &kafkago.Transport{}
	defer transport.CloseIdleConnections()
	admin := kafkago.Client{Addr: kafkago.TCP(b.Address), Transport: transport}
	b.Retry(func(ctx context.Context) error {
		response, err := admin.CreateTopics(ctx, &kafkago.CreateTopicsRequest{Topics: []kafkago.TopicConfig{config}})
		if err != nil {
			return err
		}
		return response.Errors[topic]
	})
	b.Retry(func(ctx context.Context) error {
		_, _, err := b.client.Bounds(ctx, kafka.Partition{Topic: topic})
		return err
	})
}

// Compact has the fake compact its topics now. The real broker does so by
// itself, as a topic's settings allow.
func (b *Broker) Compact() {
	if b.fake != nil {
		b.fake.Compact()
	}
}

// ProduceTo writes to one partition of the test's topic, whatever the keys.
func (b *Broker) ProduceTo(partition int, messages ...kafka.Message) {
	b.t.Helper()
	b.Retry(func(ctx context.Context) (err error) {
		messages, err = b.client.Produce(ctx, kafka.Partition{Topic: b.Topic, ID: partition}, messages...)
		return err
	})
}

// Hung returns the address of a broker that accepts connections and never answers.
func Hung(t testing.TB) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0") // the kernel accepts for it
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = listener.Close() })
	return listener.Addr().String()
}

// Produce writes to the test's topic, each message to the partition of its key.
func (b *Broker) Produce(messages ...kafka.Message) {
	b.t.Helper()
	b.Retry(func(ctx context.Context) (err error) {
		messages, err = b.client.Send(ctx, kafka.Topic{Name: b.Topic, Partitions: 1}, messages...)
		return err
	})
}

// Messages returns all that a topic holds, one partition after another. It
// waits for the topic to exist.
func (b *Broker) Messages(topic string) (messages []kafka.Message) {
	b.t.Helper()
	b.Retry(func(ctx context.Context) error {
		messages = nil
		partitions, err := b.client.Partitions(ctx, topic)
		if err != nil {
			return err
		}
		for _, id := range partitions {
			p := kafka.Partition{Topic: topic, ID: id}
			first, end, err := b.client.Bounds(ctx, p)
			if err == nil {
				err = b.client.Scan(ctx, p, first, end, func(m kafka.Message) { messages = append(messages, m) })
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
	return messages
}

// Lag returns how many messages of the test's topic a group has not committed.
// A partition without a commit counts one more, so 0 shows that all have owners.
func (b *Broker) Lag(group string) (lag int64) {
	b.t.Helper()
	b.Retry(func(ctx context.Context) error {
		lag = 0
		partitions, err := b.client.Partitions(ctx, b.Topic)
		if err != nil {
			return err
		}
		for _, id := range partitions {
			p := kafka.Partition{Topic: b.Topic, ID: id}
			commit, err := b.client.Committed(ctx, group, p)
			if err != nil {
				return err
			}
			_, end, err := b.client.Bounds(ctx, p)
			if err != nil {
				return err
			}
			lag += end - commit.Offset
		}
		return nil
	})
	return lag
}
