// Package ble is a source for Bluetooth Low Energy sensors. It works on Linux.
//
// A sensor that sends a stream of bytes on one characteristic needs no code here:
// profile uart carries every protocol of package wire. One with its own service
// needs a profile: its name in the oneof tag, its wire.Protocol in settings.Check,
// and its characteristics in settings.dial.
package ble

import (
	"cmp"
	"context"
	"reflect"

	"github.com/ecgflow/ecgflow/internal/device"
	"github.com/ecgflow/ecgflow/internal/device/bluez"
	"github.com/ecgflow/ecgflow/internal/device/wire"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// Components returns the ble source.
func Components() pipeline.Registry {
	return pipeline.Registry{pipeline.DefineSource(pipeline.Spec{
		Type:  "ble",
		Help:  "Reads a Bluetooth Low Energy sensor through BlueZ, on Linux. A sensor that is out of range is tried until it is back.",
		Makes: ecg.Samples | ecg.Beats,
	}, run)}
}

const (
	polarH10  = "polar-h10"
	heartRate = "heart-rate"
	uart      = "uart"

	// The characteristics of the Nordic UART service, as the sensor names them.
	nordicRX = "6e400002-b5a3-f393-e0a9-e50e24dcca9e"
	nordicTX = "6e400003-b5a3-f393-e0a9-e50e24dcca9e"
)

type settings struct {
	Profile         string         `yaml:"profile" required:"true" oneof:"polar-h10 heart-rate uart" help:"polar-h10 gives ECG; heart-rate gives only beats, from any standard strap; uart carries one of the serial protocols."`
	Address         string         `yaml:"address" required:"true" help:"The sensor's address or its full name. 'ecgflow devices' lists both."`
	Adapter         string         `yaml:"adapter" help:"Such as hci1. By default the first that is switched on."`
	Accelerometer   pipeline.Hertz `yaml:"accelerometer" help:"For polar-h10, also read acceleration, at 25, 50, 100 or 200 Hz."`
	Bytes           byteStream     `yaml:",inline"`
	device.Settings `yaml:",inline"`

	protocol *wire.Protocol // nil for beats alone
}

// byteStream holds the settings of the uart profile.
type byteStream struct {
	Notify string         `yaml:"notify" help:"For uart, the UUID of the characteristic that sends the data. By default Nordic UART's."`
	Write  string         `yaml:"write" help:"For uart, the UUID of the characteristic that takes commands. By default Nordic UART's, or else the same as notify."`
	Rate   pipeline.Hertz `yaml:"rate" min:"0" help:"For uart, samples a second of the first channel. By default the protocol's, and for text lines it is measured."`
	Wire   wire.Settings  `yaml:",inline"`
}

func (s *settings) Check() (err error) {
	if s.Profile != uart && !reflect.DeepEqual(s.Bytes, byteStream{Wire: wire.Settings{Protocol: "lines"}}) {
		return pipeline.Invalid("profile", "%s takes none of notify, write, rate, protocol, channels, frame, start and stop, which are for uart", s.Profile)
	}
	if s.Profile != polarH10 && s.Accelerometer != 0 {
		return pipeline.Invalid("accelerometer", "is only for profile %s", polarH10)
	}
	switch s.Profile {
	case polarH10:
		if s.protocol, err = wire.Polar(float64(s.Accelerometer)); err != nil {
			return pipeline.Invalid("accelerometer", "%w", err)
		}
	case uart:
		s.protocol, err = s.Bytes.build()
	}
	return err
}

func (b *byteStream) build() (_ *wire.Protocol, err error) {
	b.Write = cmp.Or(b.Write, b.Notify, nordicRX)
	if b.Notify, err = bluez.ParseUUID(cmp.Or(b.Notify, nordicTX)); err != nil {
		return nil, pipeline.Invalid("notify", "%w", err)
	}
	if b.Write, err = bluez.ParseUUID(b.Write); err != nil {
		return nil, pipeline.Invalid("write", "%w", err)
	}
	return b.Wire.Build(float64(b.Rate))
}

func (s *settings) Formats() []ecg.Format {
	if s.protocol == nil {
		return nil
	}
	return device.Formats(s.protocol)
}

func run(ctx context.Context, s *settings, host *pipeline.Host) error {
	if err := bluez.Supported(); err != nil {
		return err
	}
	dialer := &bluez.Dialer{Adapter: s.Adapter, Sensor: s.Address}
	dial := func(ctx context.Context) (device.Link, error) { return s.dial(ctx, dialer) }
	if s.protocol == nil {
		return device.Beats(ctx, host, &s.Settings, dial)
	}
	return device.Samples(ctx, host, &s.Settings, s.protocol, dial)
}
