package synth

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func generate(t *testing.T, c Config) *Recording {
	t.Helper()
	r, err := Generate(c)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func everyRhythm() (script []Segment) {
	for _, r := range Rhythms() {
		script = append(script, Segment{Rhythm: r, Seconds: 7.3})
	}
	return script
}

func TestOutputDoesNotDependOnBlockSize(t *testing.T) {
	c := Config{Rate: 257.5, Leads: []string{"II", "v1"}, Seed: 4, Script: everyRhythm()}
	want := generate(t, c)
	g, err := New(c)
	if err != nil {
		t.Fatal(err)
	}
	random := rand.New(rand.NewPCG(1, 1))
	for {
		size, start := 1+random.IntN(150), int(g.Position())
		block := [][]float32{make([]float32, size), make([]float32, size)}
		n, _ := g.Read(block)
		if n == 0 {
			break
		}
		for lead := range block {
			for i, got := range block[lead][:n] {
				if math.Float32bits(got) != math.Float32bits(want.Columns[lead][start+i]) {
					t.Fatalf("lead %d differs at sample %d", lead, start+i)
				}
			}
		}
	}
	if int(g.Position()) != len(want.Columns[0]) {
		t.Errorf("read %d samples, want %d", g.Position(), len(want.Columns[0]))
	}
}

func TestBeatsDependOnTheSeedAlone(t *testing.T) {
	a := generate(t, Config{Rate: 130, Seed: 1, Script: everyRhythm()})
	b := generate(t, Config{Rate: 1000, Seed: 1, Script: everyRhythm(), Leads: []string{"V5", "I"}})
	other := generate(t, Config{Rate: 130, Seed: 2, Script: everyRhythm()})
	if !slices.Equal(a.Beats, b.Beats) || slices.Equal(a.Beats, other.Beats) {
		t.Error("beats must change with the seed and with nothing else")
	}
}

func TestRhythms(t *testing.T) {
	for _, c := range []struct {
		rhythm             Rhythm
		bpm                float64
		pattern            string
		minRMSSD, maxRMSSD float64 // as a share of the mean interval
	}{
		{Sinus, 60, "NNNNNNNNNNNNNNNN", 0.01, 0.05},
		{Ectopy, 70, "NNVNN", 0.2, 0.5},
		{Bigeminy, 70, "NVNVNVNV", 0.6, 0.9},
		{Couplets, 70, "NNVVNN", 0.2, 0.5},
		{AtrialEctopy, 70, "NNSNN", 0.1, 0.3},
		{AF, 110, "NNNN", 0.25, 0.45},
		{VT, 190, "VVVVVVVV", 0, 0.03},
	} {
		r := generate(t, Config{Rate: 500, Seed: 7, Script: []Segment{{c.rhythm, 120, c.bpm}}})
		var labels []byte
		var squares float64
		for i, b := range r.Beats {
			labels = append(labels, b.Label)
			if i >= 2 {
				change := b.T - 2*r.Beats[i-1].T + r.Beats[i-2].T
				squares += change * change
			}
			if b.HasP != (b.Label != 'V' && c.rhythm != AF) || (b.QRSOff-b.QRSOn > 0.12) != (b.Label == 'V') {
				t.Fatalf("%s: wrong waves in %+v", c.rhythm, b)
			}
			if peak := r.Columns[0][int(b.T*r.Rate)]; peak < 0.5 {
				t.Fatalf("%s: only %g mV at the R peak at %g s", c.rhythm, peak, b.T)
			}
		}
		bpm := float64(len(r.Beats)) / 2
		rmssd := math.Sqrt(squares/float64(len(r.Beats))) * bpm / 60
		if math.Abs(bpm/c.bpm-1) > 0.08 || rmssd < c.minRMSSD || rmssd > c.maxRMSSD || !strings.Contains(string(labels), c.pattern) {
			t.Errorf("%s: %g bpm, relative RMSSD %.3f, labels %s", c.rhythm, bpm, rmssd, labels)
		}
	}
}

func TestSegmentsWithoutBeats(t *testing.T) {
	for rhythm, span := range map[Rhythm][2]float32{VF: {0.7, 4}, Asystole: {0.02, 0.25}, Pause: {0.02, 0.25}, LeadOff: {0, 0}} {
		r := generate(t, Config{Rate: 250, Script: []Segment{{Sinus, 5, 0}, {rhythm, 6, 0}, {Gap, 1, 0}, {Sinus, 5, 0}}})
		inside := r.Columns[0][6*250 : 11*250]
		if got := slices.Max(inside) - slices.Min(inside); !(got >= span[0] && got <= span[1]) {
			t.Errorf("%s spans %g mV, want %v", rhythm, got, span)
		}
		if slices.ContainsFunc(r.Beats, func(b Beat) bool { return b.T >= 5 && b.T < 12 }) || r.Beats[len(r.Beats)-1].T < 16 {
			t.Errorf("%s: wrong beats %v", rhythm, r.Beats)
		}
		if !math.IsNaN(float64(r.Columns[0][11*250])) {
			t.Error("a gap must be NaN")
		}
	}
}

func TestLoopNeverEndsOrAllocates(t *testing.T) {
	for _, script := range [][]Segment{everyRhythm(), {{Asystole, 1, 0}}} {
		g, err := New(Config{Rate: 250, Script: script, Loop: true})
		if err != nil {
			t.Fatal(err)
		}
		block := [][]float32{make([]float32, 250)}
		allocations := testing.AllocsPerRun(1, func() {
			for range 300 {
				if n, _ := g.Read(block); n == 0 {
					t.Fatal("the loop ended")
				}
			}
		})
		if allocations > 1 {
			t.Errorf("%g allocations in 300 blocks", allocations)
		}
	}
}

func TestBadConfigs(t *testing.T) {
	good := []Segment{{Sinus, 1, 0}}
	for want, c := range map[string]Config{
		"NaN Hz":            {Rate: math.NaN(), Script: good},
		"script is empty":   {Rate: 250},
		`unknown lead "V9"`: {Rate: 250, Script: good, Leads: []string{"V9"}},
		"unknown rhythm":    {Rate: 250, Script: []Segment{{"waltz", 1, 0}}},
		"lasts 0 s":         {Rate: 250, Script: []Segment{{AF, 0, 0}}},
		"900 a minute":      {Rate: 250, Script: []Segment{{VT, 1, 900}}},
		"no end":            {Rate: 250, Script: good, Loop: true},
	} {
		if _, err := Generate(c); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// BenchmarkSecond simulates one second of one lead at 250 Hz.
func BenchmarkSecond(b *testing.B) {
	g, err := New(Config{Rate: 250, Script: []Segment{{Sinus, 60, 0}}, Loop: true})
	if err != nil {
		b.Fatal(err)
	}
	block := [][]float32{make([]float32, 250)}
	for b.Loop() {
		g.Read(block)
	}
}
