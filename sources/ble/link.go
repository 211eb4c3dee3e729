package ble

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/ecgflow/ecgflow/internal/device"
	"github.com/ecgflow/ecgflow/internal/device/bluez"
	"github.com/ecgflow/ecgflow/internal/device/wire"
)

const (
	// answerTimeout is what Polar's own SDK allows.
	answerTimeout = 30 * time.Second
	stopTimeout   = 2 * time.Second
	// commandPause stands in for an answer, where a protocol has none.
	commandPause = 100 * time.Millisecond
)

// link is a sensor that sends on one characteristic and is commanded on another.
type link struct {
	sensor        *bluez.Link
	data, control string
	polar         bool // commands are answered on control
	stop          [][]byte
	unread        [][]byte // data can come while an answer is awaited
}

func (s *settings) dial(ctx context.Context, dialer *bluez.Dialer) (device.Link, error) {
	sensor, err := dialer.Connect(ctx)
	if err != nil {
		return nil, err
	}
	l := &link{sensor: sensor, data: wire.HeartRateMeasurement}
	switch s.Profile {
	case polarH10:
		l.data, l.control, l.polar = wire.PolarData, wire.PolarControl, true
	case uart:
		l.data, l.control = s.Bytes.Notify, s.Bytes.Write
		// Some firmware follows older Nordic documents, which swap the two.
		if rx, err := sensor.Characteristic(nordicRX); err == nil && rx.Notifies() && l.data == nordicTX {
			if tx, _ := sensor.Characteristic(nordicTX); !tx.Notifies() {
				l.data, l.control = nordicRX, nordicTX
			}
		}
	}
	if err := l.start(ctx, s.protocol); err != nil {
		l.Close()
		return nil, err
	}
	return l, nil
}

func (l *link) start(ctx context.Context, protocol *wire.Protocol) error {
	if l.polar {
		if err := l.sensor.Subscribe(ctx, l.control); err != nil {
			return err
		}
	}
	if err := l.sensor.Subscribe(ctx, l.data); err != nil || protocol == nil {
		return err
	}
	l.stop = protocol.Stop
	return l.send(ctx, protocol.Start, answerTimeout)
}

func (l *link) send(ctx context.Context, commands [][]byte, timeout time.Duration) error {
	ctx, cancel := context.WithTimeoutCause(ctx, timeout, fmt.Errorf("the sensor did not answer a command within %v", timeout))
	defer cancel()
	for _, command := range commands {
		err := l.sensor.Write(ctx, l.control, command)
		if !l.polar {
			time.Sleep(commandPause)
		}
		for answered := !l.polar; !answered && err == nil; {
			answered, err = l.next(ctx, command)
		}
		if errors.Is(err, context.DeadlineExceeded) {
			return context.Cause(ctx)
		} else if err != nil {
			return err
		}
	}
	return nil
}

// next takes one notification, and reports whether it answers the command.
func (l *link) next(ctx context.Context, command []byte) (answered bool, err error) {
	uuid, value, err := l.sensor.Next(ctx)
	switch {
	case err != nil:
		return false, err
	case uuid == l.data:
		l.unread = append(l.unread, value)
	case uuid == l.control && l.polar:
		return wire.PolarAnswer(command, value)
	}
	return false, nil
}

func (l *link) Read(ctx context.Context) ([]byte, error) {
	for len(l.unread) == 0 {
		if _, err := l.next(ctx, nil); err != nil {
			return nil, err
		}
	}
	data := l.unread[0]
	l.unread = l.unread[1:]
	return data, nil
}

func (l *link) Close() error {
	return errors.Join(l.send(context.Background(), l.stop, stopTimeout), l.sensor.Close())
}
