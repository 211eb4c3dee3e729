package kafka

import (
	"context"
	"time"

	kafkago "github.com/segmentio/kafka-go"
)

// Join enters a consumer group, and keeps trying in the background. The group
// gives this member's partitions to others once it is silent for sessionTimeout.
func (c *Client) Join(group, topic string, sessionTimeout time.Duration, assignor *Sticky) (*kafkago.ConsumerGroup, error) {
	return kafkago.NewConsumerGroup(kafkago.ConsumerGroupConfig{
		ID: group, Topics: []string{topic}, Brokers: []string{anyBroker}, GroupBalancers: []kafkago.GroupBalancer{assignor},
		Dialer:                &kafkago.Dialer{ClientID: clientID, Timeout: dialTimeout, DialFunc: c.transport.Dial, SASLMechanism: c.transport.SASL},
		SessionTimeout:        sessionTimeout,
		RebalanceTimeout:      sessionTimeout,
		HeartbeatInterval:     min(time.Second, sessionTimeout/8),
		JoinGroupBackoff:      500 * time.Millisecond,
		WatchPartitionChanges: true,
	})
}

// Commit is a group's place in a partition, with a Note (Kafka's commit
// metadata) for the next reader.
type Commit struct {
	// Offset is negative if the group has never committed.
	Offset int64
	Note   string
}

// Committed returns the group's place in a partition.
func (c *Client) Committed(ctx context.Context, group string, p Partition) (Commit, error) {
	response, err := c.client.OffsetFetch(ctx, &kafkago.OffsetFetchRequest{GroupID: group, Topics: map[string][]int{p.Topic: {p.ID}}})
	if err == nil {
		err = response.Error
	}
	commit := Commit{Offset: -1}
	if err == nil {
		for _, found := range response.Topics[p.Topic] {
			commit, err = Commit{Offset: found.CommittedOffset, Note: found.Metadata}, found.Error
		}
	}
	return commit, p.failed("finding the group's place in", err)
}

// Commit fails if the generation is over, so success also shows that the
// partition is still this member's.
func (c *Client) Commit(ctx context.Context, generation *kafkago.Generation, p Partition, commit Commit) error {
	response, err := c.client.OffsetCommit(ctx, &kafkago.OffsetCommitRequest{
		GroupID: generation.GroupID, GenerationID: int(generation.ID), MemberID: generation.MemberID,
		Topics: map[string][]kafkago.OffsetCommit{p.Topic: {{Partition: p.ID, Offset: commit.Offset, Metadata: commit.Note}}}})
	if err == nil {
		for _, result := range response.Topics[p.Topic] {
			err = result.Error
		}
	}
	return p.failed("committing", err)
}
