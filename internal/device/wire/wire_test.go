package wire

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/ecgflow/ecgflow/internal/device/devicetest"
)

func unhex(t testing.TB, text string) []byte {
	t.Helper()
	data, err := parseHex("test", text)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func build(t testing.TB, s Settings, rate float64) *Protocol {
	t.Helper()
	p, err := s.Build(rate)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func decode(p *Protocol, chunks ...[]byte) *Batch {
	decoder, out := p.NewDecoder(), p.NewBatch()
	for _, chunk := range chunks {
		decoder.Decode(chunk, out)
	}
	return out
}

// show writes values, with "-" for a lost one and "!" for a lead that is off.
func show(r Rows) string {
	var words []string
	for i, v := range r.Values {
		words = append(words, []string{Good: fmt.Sprint(v), Lost: "-", LeadOff: "!"}[r.States[i*len(r.States)/len(r.Values)]])
	}
	return strings.Join(words, " ")
}

func declared() Settings {
	return Settings{
		Protocol: "frames",
		Frame: &Layout{
			Length: 9, Sync: "AA 55", Counter: &Field{2, "u16be"},
			Checksum: &Checksum{Type: "sum8", From: 2, At: 8}, LeadOff: &Flag{At: 7, Mask: 1},
		},
		Channels: []Channel{{Field: Field{4, "i24be"}, Scale: 0.001}},
	}
}

func TestDamageIsMarkedInPlace(t *testing.T) {
	signal := func(n int) float64 { return 0.2 + math.Sin(float64(n)/7) }
	for name, c := range map[string]struct {
		settings Settings
		encode   devicetest.Encoder
		counted  bool
	}{
		"lines":        {Settings{Protocol: "lines"}, devicetest.Line, false},
		"ad8232":       {Settings{Protocol: "ad8232"}, devicetest.AD8232, false},
		"protocentral": {Settings{Protocol: "protocentral"}, devicetest.ProtoCentral, false},
		"olimex":       {Settings{Protocol: "olimex"}, devicetest.Olimex, true},
		"bitalino":     {Settings{Protocol: "bitalino"}, devicetest.BITalino, true},
		"frames":       {declared(), devicetest.Frame, true},
	} {
		data, missing := []byte("Hello from the board\r\n"), []int{100, 200}
		for n := range 600 {
			frame := c.encode(n, signal(n))
			switch text := bytes.HasSuffix(frame, []byte("\r\n")); {
			case n == 100, n == 200 && text:
				frame[0] ^= 0xC0
			case n == 200:
				frame = frame[:len(frame)/2]
			case c.counted && n >= 250 && n < 260:
				frame, missing = nil, append(missing, n)
			}
			data = append(data, frame...)
		}
		out := decode(build(t, c.settings, 100), slices.Collect(slices.Chunk(data, 7))...)
		rows := out.Streams[0]
		if len(rows.States) < 599 || out.Garbage == 0 || out.Lost < len(missing) || out.Lost > len(missing)+1 {
			t.Errorf("%s: %d rows, %d bytes of garbage, %d frames lost", name, len(rows.States), out.Garbage, out.Lost)
		}
		step := 0.004 // mV
		if name == "protocentral" {
			step = 0.025
		}
		for n, v := range rows.Values {
			if lost := rows.States[n] == Lost; !lost && (slices.Contains(missing, n) || !(math.Abs(float64(v)-signal(n)) < step)) {
				t.Fatalf("%s: sample %d is %g, want %g", name, n, v, signal(n))
			}
		}
	}
}

func TestLines(t *testing.T) {
	two := []Channel{{Name: "II", Input: 2}, {Kind: Pulse, Input: 3}}
	for _, c := range []struct {
		channels   []Channel
		text, want string
	}{
		{nil, "12\n512\r\n!\r\n\r\n-1.5e1\r7", "512 ! -15"},
		{nil, "\n1\nBPM: 72\nBPM:72\nECG:2\n3\x003\nnan\ninf\n", "1 2 - NaN NaN"},
		{nil, "\n1\n" + strings.Repeat("1", 5000) + "\n2\n", "1 - 2"},
		{two, "\n0, 1, 2\nt:0\tii:3\t4\n0;;6\n0 7\n!\n", "1 3 - - !|2 4 - - NaN"},
	} {
		var got []string
		for _, rows := range decode(build(t, Settings{Protocol: "lines", Channels: c.channels}, 0), []byte(c.text)).Streams {
			got = append(got, show(rows))
		}
		if strings.Join(got, "|") != c.want {
			t.Errorf("%.40q gives %q, want %q", c.text, got, c.want)
		}
	}
}

func TestBITalinoVectors(t *testing.T) {
	for _, c := range []struct {
		inputs             int
		frame, start, want string
	}{
		{1, "C0 C7 1D", "00 C3 05", "496"},
		{6, "C5 1F 00 80 00 FC 0F F4", "00 C3 FD", "1023 0 512 1 63 5"},
	} {
		p := build(t, Settings{Protocol: "bitalino", Channels: slices.Repeat([]Channel{{Kind: Other}}, c.inputs)}, 0)
		frame := unhex(t, c.frame)
		data := slices.Clone(frame)
		for range bitalinoLockFrames {
			last := &frame[len(frame)-1]
			*last += 0x10
			*last = *last&0xF0 | crc4(frame)
			data = append(data, frame...)
		}
		out := decode(p, data)
		if got := show(out.Streams[0]); out.Garbage != 0 || !strings.HasPrefix(got, c.want+" ") || !bytes.Equal(slices.Concat(p.Start...), unhex(t, c.start)) {
			t.Errorf("%s gives %s after the commands %X", c.frame, got, p.Start)
		}
	}
}

func TestCountersThatMisbehave(t *testing.T) {
	var data []byte
	for _, n := range []int{65534, 65535, 0, 0, 2, 40000, 40001} {
		data = append(data, devicetest.Frame(n, 1)...)
	}
	data = append(data, unhex(t, "AA55 9C42 000000 01 DF")...)
	if got := show(decode(build(t, declared(), 250), data).Streams[0]); got != "1 1 1 1 - 1 - 1 1 !" {
		t.Errorf("a wrap, a repeat, a loss, a restart and a lead off give %s", got)
	}
}

func TestProtoCentralZerosAreLeadOff(t *testing.T) {
	data := slices.Concat(
		devicetest.ProtoCentral(0, 0), devicetest.ProtoCentral(0, 1), unhex(t, "0AFA 0100 07 FF 000B"),
		bytes.Repeat(devicetest.ProtoCentral(0, 0), 125), devicetest.ProtoCentral(0, 1))
	out := decode(build(t, Settings{Protocol: "protocentral", Channels: []Channel{{}, {Kind: Other}}}, 0), data)
	want := slices.Concat(make([]State, 2+93), slices.Repeat([]State{LeadOff}, 125-93), []State{Good})
	if !slices.Equal(out.Streams[0].States, want) || out.Streams[1].Values[100] != 7 || out.Garbage != 0 {
		t.Errorf("got %s", show(out.Streams[0]))
	}
}

func TestOnlyLeadsThatAllRestAtOneEndArePinned(t *testing.T) {
	p := build(t, Settings{Protocol: "ad8232", Channels: []Channel{{}, {Zero: new(2048.0)}}}, 100)
	for text, want := range map[string]int{
		"1023 4095\n1021 4094\n": 150,
		"0 1\n2 0\n":             150,
		"512 2048\n513 2048\n":   0, // asystole
		"1023 2048\n1023 2048\n": 0, // one lead is left
		"1023 1023\n1023 1023\n": 0, // which is no end of a 12-bit converter
		"1023 4095\n0 0\n":       0, // a clipped wave
	} {
		rows := decode(p, []byte("\n"+strings.Repeat(text, 100))).Streams[0]
		NewPinWatch(p.Streams[0], 100).Mark(rows)
		if got := strings.Count(show(rows), "!") / 2; got != want {
			t.Errorf("%q: %d rows are off, want %d", text, got, want)
		}
	}
}

func TestChannelsKeepTheirOwnRates(t *testing.T) {
	p := build(t, Settings{Protocol: "frames", Frame: &Layout{Length: 10}, Channels: []Channel{
		{Field: Field{0, "i8"}, Samples: 2, Stride: 3},
		{Field: Field{1, "u16le"}, Samples: 2, Stride: 3, Zero: new(1.0), Scale: -2},
		{Kind: Motion, Unit: "g", Field: Field{6, "f32be"}},
	}}, 200)
	packet := unhex(t, "FF 0001 02 0300 3FC00000")
	out := decode(p, packet, packet[:4], packet)
	got := fmt.Sprint(p.Streams, p.NeedsPackets, " ", show(out.Streams[0]), "|", show(out.Streams[1]))
	if want := "[{ecg 200 [ecg ecg2] [mV mV] [[-128 127] [2 -131068]]} {motion 100 [motion] [g] [[0 0]]}] true -1 -510 2 -4 - - - - -1 -510 2 -4|1.5 - 1.5"; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestChecksumsGiveTheirStandardCheckValues(t *testing.T) {
	for kind, value := range map[string]string{
		"sum8": "DD", "xor8": "31", "crc8": "F4", "crc8_maxim": "A1",
		"crc16_ccitt": "29B1", "crc16_xmodem": "31C3", "crc16_modbus": "4B37",
	} {
		frame := append([]byte("123456789"), unhex(t, value)...)
		intact, err := Checksum{Type: kind, At: 9, Order: "be"}.compile(len(frame))
		if err != nil || !intact(frame) || intact(append([]byte("0"), frame[1:]...)) {
			t.Errorf("%s: wrong (%v)", kind, err)
		}
	}
}

func TestBadSettings(t *testing.T) {
	for want, change := range map[string]func(*Settings){
		"needs frame":              func(s *Settings) { s.Frame = nil },
		"belongs to protocol":      func(s *Settings) { s.Protocol = "lines" },
		"chooses by input":         func(s *Settings) { s.Protocol, s.Frame = "olimex", nil },
		"not 250":                  func(s *Settings) { *s = Settings{Protocol: "bitalino"} },
		"input 7 is outside":       func(s *Settings) { *s = Settings{Protocol: "olimex", Channels: []Channel{{Input: 7}}} },
		"more than the limit":      func(s *Settings) { s.Channels = make([]Channel, 65) },
		"outside 1 to 4096":        func(s *Settings) { s.Frame.Length = 1 << 30 },
		"sync: ":                   func(s *Settings) { s.Frame.Sync = "A" },
		"stop: ":                   func(s *Settings) { s.Stop = "halt" },
		"counter: 2 bytes at 8":    func(s *Settings) { s.Frame.Counter.At = 8 },
		"checksum: from":           func(s *Settings) { s.Frame.Checksum.From = 8 },
		"lead_off: ":               func(s *Settings) { s.Frame.LeadOff.At = 9 },
		`type "i16"`:               func(s *Settings) { s.Channels[0].Type = "i16" },
		"2 samples of 3 bytes":     func(s *Settings) { s.Channels[0].Samples = 2 },
		"must be in mV":            func(s *Settings) { s.Channels[0].Unit = "uV" },
		"must be finite":           func(s *Settings) { s.Channels[0].Scale = math.NaN() },
		"used twice":               func(s *Settings) { s.Channels = append(s.Channels, Channel{Name: "ecg"}) },
		"the same number of sampl": func(s *Settings) { s.Channels = append(s.Channels, Channel{Samples: 2}) },
	} {
		s := declared()
		change(&s)
		if _, err := s.Build(250); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
