package wire

import (
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
)

// Limits on what a config may declare, and on what a device may send.
const (
	MaxChannels   = 64
	MinRateHz     = 1
	MaxRateHz     = 20000
	MaxFrameBytes = 4096
	MaxLineBytes  = 1024
)

// Settings choose and adjust a protocol that runs over a stream of bytes.
type Settings struct {
	Protocol string    `yaml:"protocol" default:"lines" oneof:"lines ad8232 bitalino olimex protocentral frames" help:"How the device encodes its samples."`
	Channels []Channel `yaml:"channels" help:"What the device measures. By default, the protocol's usual ECG channel."`
	Frame    *Layout   `yaml:"frame" help:"The layout of a binary frame, for protocol frames."`
	Start    string    `yaml:"start" help:"Bytes in hex to send after connecting, in place of the protocol's own start command."`
	Stop     string    `yaml:"stop" help:"Bytes in hex to send before disconnecting, in place of the protocol's own stop command."`
}

// Build checks the settings and returns their protocol. The rate is that of the
// first channel; 0 asks for the protocol's usual one.
func (s Settings) Build(rate float64) (*Protocol, error) {
	if rate != 0 && !(rate >= MinRateHz && rate <= MaxRateHz) {
		return nil, fmt.Errorf("a rate of %g Hz is outside %d to %d Hz", rate, MinRateHz, MaxRateHz)
	}
	entry, known := protocols[s.Protocol]
	if !known {
		return nil, fmt.Errorf("unknown protocol %q", s.Protocol)
	}
	if !entry.declared {
		if s.Frame != nil {
			return nil, fmt.Errorf("frame belongs to protocol frames, not %s", s.Protocol)
		}
		for _, c := range s.Channels {
			if c.Field != (Field{}) || c.Samples != 0 || c.Stride != 0 {
				return nil, fmt.Errorf("a channel's at, type, samples and stride belong to protocol frames; %s chooses by input", s.Protocol)
			}
		}
	}
	p, err := entry.build(s, cmp.Or(rate, entry.usualHz))
	if err != nil {
		return nil, err
	}
	start, startErr := parseHex("start", s.Start)
	stop, stopErr := parseHex("stop", s.Stop)
	if len(start) > 0 {
		p.Start = [][]byte{start}
	}
	if len(stop) > 0 {
		p.Stop = [][]byte{stop}
	}
	return p, errors.Join(startErr, stopErr)
}

func parseHex(key, text string) ([]byte, error) {
	digits := strings.NewReplacer(" ", "", ",", "", "0x", "").Replace(strings.ToLower(text))
	data, err := hex.DecodeString(digits)
	if err != nil {
		return nil, fmt.Errorf("%s: %q is not bytes in hex, such as \"A5 5A\"", key, text)
	}
	return data, nil
}
