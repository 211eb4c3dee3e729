package kafkatest

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"strconv"
	"sync"
	"testing"
	"time"

	kafkago "github.com/segmentio/kafka-go"
)

// Kill stops the broker, and returns a function that starts it again on the
// same data. The real one is shared: no other test may be using it.
func (b *Broker) Kill() (revive func()) {
	b.t.Helper()
	if b.fake != nil {
		b.fake.Close()
		return func() { b.startFake(int(netip.MustParseAddrPort(b.Address).Port())) }
	}
	b.script("kill")
	return func() { b.script("revive") }
}

// Leader waits until the first partition of the test's topic has three replicas
// in sync, and returns a function that kills its leader.
func (b *Broker) Leader() (kill func()) {
	b.t.Helper()
	admin, leader := b.admin(), 0
	b.Retry(func(ctx context.Context) error {
		response, err := admin.Metadata(ctx, &kafkago.MetadataRequest{Topics: []string{b.Topic}})
		if err != nil {
			return err
		}
		for _, topic := range response.Topics {
			if len(topic.Partitions) > 0 && len(topic.Partitions[0].Isr) == 3 {
				leader = topic.Partitions[0].Leader.ID
				return nil
			}
		}
		return fmt.Errorf("there are not three replicas in sync: %+v", response.Topics)
	})
	return func() {
		if b.fake == nil {
			b.script("kill", strconv.Itoa(leader))
		} else if err := b.fake.RemoveNode(int32(leader)); err != nil {
			b.t.Fatal(err)
		}
	}
}

func (b *Broker) script(args ...string) {
	b.t.Helper()
	script := os.Getenv("ECGFLOW_KAFKA_SCRIPT")
	if script == "" {
		b.t.Skip("only a broker started by `scripts/kafka with` can be killed")
	}
	if output, err := exec.Command(script, args...).CombinedOutput(); err != nil {
		b.t.Fatalf("scripts/kafka %v: %v\n%s", args, err, output)
	}
}

func listen(t testing.TB) net.Listener {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = listener.Close() })
	return listener
}

// Hung returns the address of a broker that accepts connections and never answers.
func Hung(t testing.TB) string { return listen(t).Addr().String() }

// Link is a way to the broker that can be cut. It then swallows all that is sent.
type Link struct {
	Address string

	mutex   sync.Mutex
	trigger []byte
	cutAt   chan time.Time
	cut     bool
}

// Link returns a proxy for a single broker.
func (b *Broker) Link() *Link {
	listener := listen(b.t)
	l := &Link{Address: listener.Addr().String()}
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go l.serve(client, b.Address)
		}
	}()
	return l
}

// CutAt cuts the link at the first request that holds a text, and sends the time of that.
func (l *Link) CutAt(text string) <-chan time.Time {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.trigger, l.cutAt = []byte(text), make(chan time.Time, 1)
	return l.cutAt
}

// Mend lets requests through again.
func (l *Link) Mend() {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.cut = false
}

func (l *Link) passes(request []byte) bool {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if l.trigger != nil && bytes.Contains(request, l.trigger) {
		l.trigger, l.cut = nil, true
		l.cutAt <- time.Now()
	}
	return !l.cut
}

func (l *Link) serve(client net.Conn, address string) {
	defer client.Close()
	broker, err := net.Dial("tcp", address)
	if err != nil {
		return
	}
	defer broker.Close()
	for {
		request, err := readFrame(client)
		if err != nil {
			return
		}
		if !l.passes(request) {
			continue
		}
		if _, err := broker.Write(request); err != nil {
			return
		}
		response, err := readFrame(broker)
		if err != nil {
			return
		}
		// The broker names its own address, by which a client would go round the link.
		if _, err := client.Write(bytes.ReplaceAll(response, onWire(address), onWire(l.Address))); err != nil {
			return
		}
	}
}

func onWire(address string) []byte {
	parsed := netip.MustParseAddrPort(address)
	return binary.BigEndian.AppendUint32([]byte(parsed.Addr().String()), uint32(parsed.Port()))
}

func readFrame(r io.Reader) ([]byte, error) {
	frame := make([]byte, 4)
	if _, err := io.ReadFull(r, frame); err != nil {
		return nil, err
	}
	frame = append(frame, make([]byte, binary.BigEndian.Uint32(frame))...)
	_, err := io.ReadFull(r, frame[4:])
	return frame, err
}
