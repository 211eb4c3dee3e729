package kafka

import (
	"context"
	"fmt"
	"time"

	kafkago "github.com/segmentio/kafka-go"
)

const (
	clientID       = "ecgflow"
	requestTimeout = 10 * time.Second
	dialTimeout    = 5 * time.Second
	// metadataAge bounds how long requests go to a leader that has been replaced.
	metadataAge = 2 * time.Second
	// batchBytes is well within a broker's default limit of 1 MB.
	batchBytes = 256 << 10
)

// Message is a Kafka record. A nil Value is a tombstone.
type Message struct {
	Offset     int64
	Key, Value []byte
	Headers    []kafkago.Header
	// Time is when a message that was read had been written.
	Time time.Time
}

// Size returns about how many bytes the message takes in a batch.
func (m Message) Size() int { return len(m.Key) + len(m.Value) + 128*(1+len(m.Headers)) }

// Partition names one log.
type Partition struct {
	Topic string
	ID    int
}

// Client makes single requests, and leaves retrying to its caller. It connects
// only when first used, and is safe for concurrent use.
type Client struct {
	client    kafkago.Client
	transport *kafkago.Transport
}

// NewClient returns a client for the topics named, or for all if none is.
func NewClient(c Connection, topics ...string) (*Client, error) {
	encryption, err := c.tlsConfig()
	if err != nil {
		return nil, err
	}
	mechanism, err := c.mechanism()
	if err != nil {
		return nil, err
	}
	transport := &kafkago.Transport{ClientID: clientID, Dial: dialer{c.addresses(), encryption}.dial, SASL: mechanism,
		DialTimeout: dialTimeout, MetadataTTL: metadataAge, MetadataTopics: topics}
	return &Client{transport: transport,
		client: kafkago.Client{Addr: kafkago.TCP(anyBroker), Transport: transport, Timeout: requestTimeout}}, nil
}

// Close drops the client's connections.
func (c *Client) Close() { c.transport.CloseIdleConnections() }

// Produce returns once every replica in sync has the messages. After an error,
// it returns those that may not have arrived.
func (c *Client) Produce(ctx context.Context, to Partition, messages ...Message) (unsent []Message, err error) {
	for len(messages) > 0 {
		count, size := 1, messages[0].Size()
		for ; count < len(messages) && size+messages[count].Size() <= batchBytes; count++ {
			size += messages[count].Size()
		}
		if err := c.produceBatch(ctx, to, messages[:count]); err != nil {
			return messages, err
		}
		messages = messages[count:]
	}
	return nil, nil
}

func (c *Client) produceBatch(ctx context.Context, to Partition, messages []Message) error {
	records := make([]kafkago.Record, len(messages))
	for i, m := range messages {
		records[i] = kafkago.Record{Key: kafkago.NewBytes(m.Key), Value: kafkago.NewBytes(m.Value), Headers: m.Headers}
	}
	response, err := c.client.Produce(ctx, &kafkago.ProduceRequest{Topic: to.Topic, Partition: to.ID,
		RequiredAcks: kafkago.RequireAll, Compression: kafkago.Snappy, Records: kafkago.NewRecordReader(records...)})
	if err == nil {
		err = response.Error
	}
	return to.failed("writing", err)
}

func (p Partition) failed(doing string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s partition %d of %s: %w", doing, p.ID, p.Topic, err)
}

// Sleep reports whether the time passed before ctx ended.
func Sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
