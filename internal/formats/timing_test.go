package formats

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/ecgflow/ecgflow/internal/formats/record"
)

// clockCase writes the times of a table as some recorder does.
type clockCase struct {
	stamp func(i int, rate float64, random *rand.Rand) string
	// slack is by how many seconds the length of a gap may be wrong.
	slack float64
}

func jittered(periods float64) func(int, float64, *rand.Rand) string {
	return func(i int, rate float64, random *rand.Rand) string {
		return fmt.Sprintf("%.6f", 5+(float64(i)+periods*(2*random.Float64()-1))/rate)
	}
}

func rounded(decimals int) func(int, float64, *rand.Rand) string {
	return func(i int, rate float64, _ *rand.Rand) string { return fmt.Sprintf("%.*f", decimals, float64(i)/rate) }
}

var clockCases = map[string]clockCase{
	"exact":            {stamp: rounded(9)},
	"to 1 ms":          {stamp: rounded(3), slack: 0.0015},
	"to 10 ms":         {stamp: rounded(2), slack: 0.01},
	"to the second":    {stamp: func(i int, rate float64, _ *rand.Rand) string { return fmt.Sprint(int(float64(i) / rate)) }, slack: 1},
	"jitter":           {stamp: jittered(0.2)},
	"heavy jitter":     {stamp: jittered(0.45)},
	"jitter, unsorted": {stamp: jittered(1.5), slack: 0.008},
	"packets": {slack: 0.02, stamp: func(i int, rate float64, _ *rand.Rand) string {
		packet := i / 25
		delay := rand.New(rand.NewPCG(1, uint64(packet))).Float64() * 0.015
		return fmt.Sprintf("%.6f", float64(packet*25)/rate+delay+float64(i%25)*1e-5)
	}},
	"stalls": {stamp: func(i int, rate float64, _ *rand.Rand) string {
		if i%1500 > 700 && i%1500 < 740 { // the logger hangs, then catches up
			i = i/1500*1500 + 740
		}
		return fmt.Sprintf("%.6f", float64(i)/rate)
	}},
}

func TestRateAndGapsFromImperfectTimes(t *testing.T) {
	rates := []float64{128, 250, 360, 720}
	if testing.Short() {
		rates = []float64{360}
	}
	for name, c := range clockCases {
		for _, rate := range rates {
			for _, gapSeconds := range []float64{0, 5} {
				t.Run(fmt.Sprintf("%s, %g Hz, gap of %g s", name, rate, gapSeconds), func(t *testing.T) {
					count, from, lost := int(25*rate), int(11*rate), int(gapSeconds*rate)
					random, text := rand.New(rand.NewPCG(2, 3)), []byte("time (s),ECG\n")
					for i := range count {
						if i < from || i >= from+lost {
							text = fmt.Appendf(text, "%s,%d\n", c.stamp(i, rate, random), i%7)
						}
					}
					got := load(t, put(t, "a.csv", string(text)), Options{})
					missing := 0
					for i, v := range got.columns[0] {
						if isNaN(v) {
							if missing++; gapSeconds == 0 || math.Abs(float64(i-from-lost/2)) > (gapSeconds/2+0.3+c.slack)*rate {
								t.Fatalf("sample %d is missing", i)
							}
						}
					}
					if got.FrameRate != rate || math.Abs(float64(missing-lost)) > c.slack*rate || len(got.columns[0])-missing != count-lost {
						t.Errorf("got %g Hz and %d of %d samples missing, want %d of %d", got.FrameRate, missing, len(got.columns[0]), lost, count)
					}
				})
			}
		}
	}
}

func TestEachLostRowLeavesAMissingSample(t *testing.T) {
	want := waves(textRows)
	text := "time,ECG\n" + rowsOf(func(i int, s, mV float64) string {
		if i%37 == 5 || i%101 == 7 {
			want[i] = record.Missing()
			return ""
		}
		return fmt.Sprintf("%.3f,%.3f", s, mV)
	})
	got := load(t, put(t, "a.csv", text), Options{})
	if wantSamples(t, got.columns[0], want, 0); got.FrameRate != 250 {
		t.Errorf("got %g Hz, want 250", got.FrameRate)
	}
}

func TestOneWrongTimeMovesNothing(t *testing.T) {
	for _, wrong := range []string{"0", "99999", "", "x"} {
		text := strings.Replace("time,ECG\n"+timed("%.3f,%.3f", 1, 1), "\n1.200,", "\n"+wrong+",", 1)
		wantSamples(t, load(t, put(t, "a.csv", text), Options{}).columns[0], waves(textRows), 0)
	}
}

func TestAClockThatIsResetLeavesABreak(t *testing.T) {
	rows := timed("%.3f,%.3f", 1, 1)
	got := load(t, put(t, "a.csv", "time,ECG\n"+rows+rows), Options{})
	wantSamples(t, got.columns[0], append(append(waves(textRows), record.Missing()), waves(textRows)...), 0)
	if !strings.Contains(got.warnings, "steps back by 2.396 s") {
		t.Errorf("got the warnings %q", got.warnings)
	}
}

func TestOpenSignalsSequenceNumbersShowLostSamples(t *testing.T) {
	want := waves(textRows)
	text := "# OpenSignals Text File Format\n" +
		`# {"a": {"sensor": ["ECG"], "label": ["A2"], "column": ["nSeq", "I1", "A2"], "sampling rate": 100, "resolution": [4, 1, 10]}}` +
		"\n# EndOfHeader\n" + rowsOf(func(i int, _, mV float64) string {
		if i >= 30 && i < 35 {
			want[i] = record.Missing()
			return ""
		}
		return fmt.Sprintf("%d\t0\t%.3f\t", (i+3)%16, mV)
	})
	got := load(t, put(t, "a.txt", text), Options{})
	if len(got.Signals) != 1 || got.Signals[0].Name != "ECG" || got.FrameRate != 100 {
		t.Fatalf("got %+v", got.Signals)
	}
	wantSamples(t, got.columns[0], want, 0)
}
