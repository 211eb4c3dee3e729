package wire

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/ecgflow/ecgflow/internal/device/devicetest"
)

func strap(t testing.TB) *Protocol {
	t.Helper()
	p, err := Polar(200)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestPolarVectors(t *testing.T) {
	p := strap(t)
	if got := fmt.Sprintf("%X %X", p.Start, p.Stop); got != "[02000001820001010E00 02020001C8000101100002010800] [0300 0302]" {
		t.Errorf("the commands are %s", got)
	}
	const stamp = "91F770AA30495208"
	for packet, want := range map[string]string{
		"00" + stamp + "00 7A0000 670000 830000 FCFFFF": "0.122 0.103 0.131 -0.004|",
		"02" + stamp + "01 E803 18FC 0000":              "|1 -1 0",
		"02" + stamp + "81 E803 0000 0000 04 02 F12007": "|1 0 0 1.001 -0.001 0 1.003 0.006 0",
		"02" + stamp + "81 E803 0000 0000 04 02 F120":   "|",
		"00" + stamp + "01 7A0000":                      "|",
		"00" + stamp + "00 7A00":                        "|",
	} {
		out := decode(p, unhex(t, packet))
		if got := show(out.Streams[0]) + "|" + show(out.Streams[1]); got != want || (want == "|") != (out.Garbage > 0) {
			t.Errorf("%s gives %s, want %s", packet, got, want)
		}
	}
}

func TestPolarLossIsReadFromStamps(t *testing.T) {
	const size, actualHz = 73, 132.5
	var packets [][]byte
	for n := range 60 {
		if n < 40 || n >= 50 {
			packets = append(packets, devicetest.PolarECG(float64(n*size)/actualHz, make([]float32, size)))
		}
	}
	repeated, clockSet := packets[len(packets)-1], devicetest.PolarECG(1e6, make([]float32, size))
	got := decode(strap(t), append(packets, repeated, clockSet)...).Streams[0].States
	want := slices.Concat(make([]State, 40*size), slices.Repeat([]State{Lost}, 10*size), make([]State, 10*size), []State{Lost}, make([]State, size))
	if !slices.Equal(got, want) {
		t.Errorf("%d rows, want %d", len(got), len(want))
	}
}

func TestPolarAnswers(t *testing.T) {
	for message, want := range map[string]string{
		"F0 02 00 00 00 00": "true <nil>",
		"F0 02 00 06 00":    "true <nil>",
		"F0 02 02 00 00":    "false <nil>",
		"F0 02 00 0A 00":    "MTU",
		"F0 02 00 63 00":    "status 99",
		"01 00":             "stopped measuring",
	} {
		if got := fmt.Sprint(PolarAnswer([]byte{2, 0}, unhex(t, message))); !strings.Contains(got, want) {
			t.Errorf("%s gives %s, want %s", message, got, want)
		}
	}
}

func TestHeartRate(t *testing.T) {
	for report, want := range map[string]string{
		"16 3C 0004 0002":   "{60 false [1 0.5]} true",
		"19 2C01 FFFF 0001": "{300 false [0.25]} true",
		"04 00":             "{0 true []} true",
		"10 3C 00":          "{0 false []} false",
		"09 3C":             "{0 false []} false",
	} {
		if got := fmt.Sprint(ParseHeartRate(unhex(t, report))); got != want {
			t.Errorf("%s gives %s, want %s", report, got, want)
		}
	}
}
