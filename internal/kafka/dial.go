package kafka

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"

	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/apiversions"
)

// anyBroker is given to kafka-go in place of the listed brokers. Of those it
// would take the first that accepts a connection, as a frozen one still does.
const anyBroker = "any broker:0"

type dialer struct {
	brokers []string
	tls     *tls.Config // nil for plain connections
}

func (d dialer) dial(ctx context.Context, network, address string) (conn net.Conn, err error) {
	if address == anyBroker {
		if address, err = d.firstToAnswer(ctx, network); err != nil {
			return nil, err
		}
	}
	if d.tls != nil {
		return (&tls.Dialer{Config: d.tls}).DialContext(ctx, network, address)
	}
	return new(net.Dialer).DialContext(ctx, network, address)
}

func (d dialer) firstToAnswer(ctx context.Context, network string) (string, error) {
	if len(d.brokers) == 1 {
		return d.brokers[0], nil
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	type answer struct {
		address string
		err     error
	}
	answers := make(chan answer, len(d.brokers))
	for _, address := range d.brokers {
		go func() { answers <- answer{address, d.probe(ctx, network, address)} }()
	}
	err := errors.New("no broker answers")
	for range d.brokers {
		a := <-answers
		if a.err == nil {
			return a.address, nil
		}
		err = fmt.Errorf("%w; %s: %w", err, a.address, a.err)
	}
	return "", err
}

// probe makes the one request that needs no login.
func (d dialer) probe(ctx context.Context, network, address string) error {
	conn, err := d.dial(ctx, network, address)
	if err != nil {
		return err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	_, err = protocol.NewConn(conn, clientID).RoundTrip(new(apiversions.Request))
	if err != nil && ctx.Err() != nil {
		return ctx.Err()
	}
	return err
}
