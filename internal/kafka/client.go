package kafka

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	kafkago "github.com/segmentio/kafka-go"
)

const (
	requestTimeout = 10 * time.Second
	dialTimeout    = 5 * time.Second
	// metadataAge bounds how long requests go to a leader that has been replaced.
	metadataAge = 2 * time.Second
	// fetchBytes is small because kafka-go takes 64 KB for each batch that it
	// reads, however tiny. A larger batch still comes whole.
	fetchBytes = 64 << 10
	// batchBytes is well within a broker's default limit of 1 MB.
	batchBytes = 256 << 10
)

// Message is a Kafka record. A nil Value is a tombstone.
type Message struct {
	Offset     int64
	Key, Value []byte
	Headers    []kafkago.Header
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
	brokers   []string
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
	transport := &kafkago.Transport{ClientID: "ecgflow", TLS: encryption, SASL: mechanism,
		DialTimeout: dialTimeout, MetadataTTL: metadataAge, MetadataTopics: topics}
	brokers := c.addresses()
	return &Client{transport: transport, brokers: brokers,
		client: kafkago.Client{Addr: kafkago.TCP(brokers...), Transport: transport, Timeout: requestTimeout}}, nil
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

// Fetch returns messages from an offset on, waiting a while if there are none,
// and the offset at which the partition ends.
func (c *Client) Fetch(ctx context.Context, from Partition, offset int64, wait time.Duration) (messages []Message, end int64, err error) {
	response, err := c.client.Fetch(ctx, &kafkago.FetchRequest{Topic: from.Topic, Partition: from.ID,
		Offset: offset, MinBytes: 1, MaxBytes: fetchBytes, MaxWait: wait})
	if err == nil {
		err = response.Error
	}
	if err == nil {
		end = response.HighWatermark
		messages, err = readRecords(response.Records, offset)
	}
	if err == nil && len(messages) == 0 && offset < end {
		Sleep(ctx, wait) // only markers of transactions are left, and the broker returns those at once
	}
	return messages, end, from.failed("reading", err)
}

func readRecords(records kafkago.RecordReader, offset int64) (messages []Message, err error) {
	take := func(content kafkago.Bytes) ([]byte, error) {
		if content == nil {
			return nil, nil
		}
		defer content.Close()
		return kafkago.ReadAll(content)
	}
	for {
		record, err := records.ReadRecord()
		if errors.Is(err, io.EOF) {
			return messages, nil
		}
		if err != nil {
			return nil, err
		}
		key, keyErr := take(record.Key)
		value, valueErr := take(record.Value)
		if err := errors.Join(keyErr, valueErr); err != nil {
			return nil, err
		}
		if record.Offset >= offset { // a batch comes whole
			messages = append(messages, Message{Offset: record.Offset, Key: key, Value: value, Headers: record.Headers})
		}
	}
}

// Scan visits the messages in a range of offsets.
func (c *Client) Scan(ctx context.Context, p Partition, from, to int64, visit func(Message)) error {
	for from < to {
		messages, _, err := c.Fetch(ctx, p, from, 100*time.Millisecond)
		if err != nil || len(messages) == 0 {
			return err
		}
		for _, m := range messages {
			if from = m.Offset + 1; m.Offset < to {
				visit(m)
			}
		}
	}
	return nil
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
