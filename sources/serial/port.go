package serial

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"go.bug.st/serial"

	"github.com/ecgflow/ecgflow/internal/device"
)

const (
	// readTimeout is how soon a read notices that it should end.
	readTimeout = 100 * time.Millisecond
	// commandPause is what a BITalino needs to act on a command. After the last
	// one, it lets the bytes leave before the port closes.
	commandPause = 100 * time.Millisecond
)

type link struct {
	port        serial.Port
	start, stop [][]byte
	buffer      [4096]byte
}

func (s *settings) dial(context.Context) (device.Link, error) {
	port, err := serial.Open(s.Port, &serial.Mode{BaudRate: s.Baud})
	if err != nil {
		return nil, explain(s.Port, err)
	}
	l := &link{port: port, start: s.protocol.Start, stop: s.protocol.Stop}
	if err := errors.Join(port.SetReadTimeout(readTimeout), l.send(l.start)); err != nil {
		l.Close()
		return nil, fmt.Errorf("starting the device on %s: %w", s.Port, err)
	}
	return l, nil
}

func (l *link) send(commands [][]byte) error {
	for _, command := range commands {
		if _, err := l.port.Write(command); err != nil {
			return err
		}
		time.Sleep(commandPause)
	}
	return nil
}

func (l *link) Read(ctx context.Context) ([]byte, error) {
	for ctx.Err() == nil {
		n, err := l.port.Read(l.buffer[:])
		switch {
		case err != nil:
			return nil, fmt.Errorf("it was unplugged or switched off (%w)", err)
		case n > 0:
			return bytes.Clone(l.buffer[:n]), nil
		}
	}
	return nil, ctx.Err()
}

var _ device.Restarter = (*link)(nil)

func (l *link) Restart() error { return l.send(l.start) }

func (l *link) Close() error { return errors.Join(l.send(l.stop), l.port.Close()) }

// explain adds the remedy to an error from opening a port.
func explain(path string, err error) error {
	code := serial.PortErrorCode(-1)
	if portErr, ok := errors.AsType[*serial.PortError](err); ok {
		code = portErr.Code()
	}
	switch {
	case code == serial.PermissionDenied, errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("no permission to open %s; %s", path, permissionFix(path))
	case code == serial.PortNotFound, errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("there is no port %s; plug the device in, or see `ecgflow devices`", path)
	case code == serial.PortBusy:
		return fmt.Errorf("%s is in use; close the Arduino serial monitor or whatever else has it open", path)
	case code == serial.InvalidSerialPort:
		return fmt.Errorf("%s is not a serial port, or refuses the baud rate (%w)", path, err)
	}
	return fmt.Errorf("opening %s: %w", path, err)
}
