package kafka

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
)

// fetchBytes is small because kafka-go takes 64 KB for each batch that it
// reads, however tiny. The first batch comes whole even if it is larger.
const fetchBytes = 64 << 10

// Fetched is a stretch of a partition.
type Fetched struct {
	Messages []Message
	// Next is the offset to fetch next. It moves on even without messages, past
	// the markers of transactions and what compaction has removed.
	Next int64
	// End is the offset at which the partition ends.
	End int64

	firstBatch int64 // the offset at which it begins, or -1 if none came
}

// Fetch reads from an offset on, waiting a while if the partition ends there.
// Anywhere else it either moves on or fails.
func (c *Client) Fetch(ctx context.Context, from Partition, offset int64, wait time.Duration) (Fetched, error) {
	f, err := c.fetch(ctx, from, offset, fetchBytes, wait)
	if err == nil && f.Next == offset && offset < f.End {
		f.Next, err = c.batchEnd(ctx, from, f)
	}
	return f, from.failed("reading", err)
}

// batchEnd returns the offset after a batch whose last records were compacted
// away. The broker answers with that batch for all the offsets that it once had,
// and may have no room for the next. kafka-go does not pass on how many those
// were, so they are found by bisection.
func (c *Client) batchEnd(ctx context.Context, p Partition, spent Fetched) (int64, error) {
	inside, beyond := spent.Next, spent.End
	for probe := spent; probe.firstBatch >= 0; {
		if beyond-inside == 1 {
			return beyond, nil
		}
		middle := inside + (beyond-inside)/2
		var err error
		if probe, err = c.fetch(ctx, p, middle, 1, time.Millisecond); err != nil {
			return 0, err
		}
		if probe.firstBatch == spent.firstBatch {
			inside = middle
		} else {
			beyond = middle
		}
	}
	return 0, fmt.Errorf("the broker sent nothing after offset %d, though it has messages up to %d", inside, spent.End)
}

func (c *Client) fetch(ctx context.Context, from Partition, offset, bytes int64, wait time.Duration) (Fetched, error) {
	response, err := c.client.Fetch(ctx, &kafkago.FetchRequest{Topic: from.Topic, Partition: from.ID,
		Offset: offset, MinBytes: 1, MaxBytes: bytes, MaxWait: wait})
	if err == nil {
		err = response.Error
	}
	if err != nil {
		return Fetched{}, err
	}
	f := Fetched{Next: offset, End: response.HighWatermark, firstBatch: -1}
	batches := []protocol.RecordReader{response.Records}
	if stream, ok := response.Records.(*protocol.RecordStream); ok {
		batches = stream.Records
	}
	for i, batch := range batches {
		if b, ok := batch.(interface{ Offset() int64 }); ok {
			if f.Next = max(f.Next, b.Offset()); i == 0 {
				f.firstBatch = b.Offset()
			}
		}
		if err := f.read(batch); err != nil {
			return Fetched{}, err
		}
	}
	return f, nil
}

func (f *Fetched) read(batch protocol.RecordReader) error {
	take := func(content kafkago.Bytes) ([]byte, error) {
		if content == nil {
			return nil, nil
		}
		defer content.Close()
		return kafkago.ReadAll(content)
	}
	_, marker := batch.(*protocol.ControlBatch)
	for {
		record, err := batch.ReadRecord()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		key, keyErr := take(record.Key)
		value, valueErr := take(record.Value)
		if err := errors.Join(keyErr, valueErr); err != nil {
			return err
		}
		if record.Offset < f.Next { // a batch comes whole
			continue
		}
		if f.Next = record.Offset + 1; !marker {
			f.Messages = append(f.Messages, Message{Offset: record.Offset, Key: key, Value: value, Headers: record.Headers, Time: record.Time})
		}
	}
}

// Scan visits all the messages in a range of offsets, or fails.
func (c *Client) Scan(ctx context.Context, p Partition, from, to int64, visit func(Message)) error {
	for from < to {
		f, err := c.Fetch(ctx, p, from, 100*time.Millisecond)
		if err != nil {
			return err
		}
		if f.Next == from { // as a leader that has only just been elected may say
			return p.failed("reading", fmt.Errorf("it ends at offset %d, short of %d", f.End, to))
		}
		for _, m := range f.Messages {
			if m.Offset < to {
				visit(m)
			}
		}
		from = f.Next
	}
	return nil
}
