package wire

import (
	"math"
	"slices"
	"testing"

	"github.com/ecgflow/ecgflow/internal/device/devicetest"
)

// checkShape holds for whatever any decoder is given.
func checkShape(t *testing.T, p *Protocol, out *Batch, size int) {
	if out.Garbage > size {
		t.Fatalf("%d bytes of garbage in %d", out.Garbage, size)
	}
	for k, rows := range out.Streams {
		channels := len(p.Streams[k].Names)
		if len(rows.Values) != channels*len(rows.States) {
			t.Fatalf("%d values in %d rows", len(rows.Values), len(rows.States))
		}
		for i, v := range rows.Values {
			if math.IsInf(float64(v), 0) || (rows.States[i/channels] != Good && !math.IsNaN(float64(v))) {
				t.Fatalf("value %g in state %d", v, rows.States[i/channels])
			}
		}
	}
}

// checkStream also demands that it does not matter how the bytes are cut up.
func checkStream(t *testing.T, p *Protocol, data []byte, chunk uint8) {
	whole := decode(p, data)
	checkShape(t, p, whole, len(data))
	if p.NeedsPackets {
		return
	}
	cut := decode(p, slices.Collect(slices.Chunk(data, 1+int(chunk)))...)
	same := func(a, b float32) bool { return math.Float32bits(a) == math.Float32bits(b) }
	for k, rows := range whole.Streams {
		if !slices.EqualFunc(rows.Values, cut.Streams[k].Values, same) || whole.Garbage != cut.Garbage {
			t.Fatalf("whole: %s\ncut: %s", show(rows), show(cut.Streams[k]))
		}
	}
}

func fuzzStream(f *testing.F, s Settings, encode devicetest.Encoder) {
	p := build(f, s, 100)
	var seed []byte
	for n := range 8 {
		seed = append(seed, encode(n+n/6, float64(n)/8)...)
	}
	f.Add(seed, uint8(0))
	f.Add(slices.Concat(seed[2:], []byte("!\necg:1, 2\n"), seed), uint8(4))
	f.Fuzz(func(t *testing.T, data []byte, chunk uint8) { checkStream(t, p, data, chunk) })
}

func FuzzLines(f *testing.F) {
	fuzzStream(f, Settings{Protocol: "lines", Channels: []Channel{{}, {Kind: Pulse}}}, devicetest.Line)
}

func FuzzBITalino(f *testing.F) { fuzzStream(f, Settings{Protocol: "bitalino"}, devicetest.BITalino) }

func FuzzOlimex(f *testing.F) { fuzzStream(f, Settings{Protocol: "olimex"}, devicetest.Olimex) }

func FuzzProtoCentral(f *testing.F) {
	fuzzStream(f, Settings{Protocol: "protocentral", Channels: []Channel{{}, {Kind: Other, Input: 4}}}, devicetest.ProtoCentral)
}

// FuzzFrames varies the declared layout as well as the data.
func FuzzFrames(f *testing.F) {
	seed := slices.Concat(devicetest.Frame(1, 1), devicetest.Frame(2, -1), devicetest.Frame(5, 0))
	f.Add(seed, 9, 4, 1, 0, 2, 8, "AA55", "i24be", "sum8")
	f.Add(seed, 9, 0, 2, 4, 8, 0, "", "f32le", "")
	f.Fuzz(func(t *testing.T, data []byte, length, at, samples, stride, counterAt, checksumAt int, sync, kind, checksum string) {
		s := Settings{
			Protocol: "frames", Frame: &Layout{Length: length, Sync: sync, Counter: &Field{At: counterAt}},
			Channels: []Channel{{Field: Field{at, kind}, Samples: samples, Stride: stride}},
		}
		if checksum != "" {
			s.Frame.Checksum = &Checksum{Type: checksum, From: 2, At: checksumAt}
		}
		if p, err := s.Build(100); err == nil {
			checkStream(t, p, data, uint8(at))
		}
	})
}

func FuzzPolar(f *testing.F) {
	p := strap(f)
	f.Add(devicetest.PolarECG(0, []float32{1, 2}), devicetest.PolarECG(1, []float32{3}))
	f.Add(devicetest.PolarAtRest(0, 2), unhex(f, "02 91F770AA30495208 81 E803 0000 0000 04 02 F12007"))
	f.Add([]byte{2, 0}, []byte{0xF0, 2, 0, 10, 0})
	f.Fuzz(func(t *testing.T, first, second []byte) {
		checkShape(t, p, decode(p, first, second), len(first)+len(second))
		if answered, _ := PolarAnswer(first, second); answered && second[0] != polarReply {
			t.Fatalf("%X is taken for a reply", second)
		}
	})
}

func FuzzHeartRate(f *testing.F) {
	f.Add(devicetest.HeartRate(1, 0.5))
	f.Add([]byte{0x19, 1, 1, 0, 0, 0, 4})
	f.Fuzz(func(t *testing.T, data []byte) {
		h, _ := ParseHeartRate(data)
		if 2*len(h.Intervals) > len(data) || slices.ContainsFunc(h.Intervals, func(rr float64) bool { return rr <= 0 || rr >= 64 }) {
			t.Fatalf("%X gives %v", data, h)
		}
	})
}
