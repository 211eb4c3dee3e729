package lead

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/operators/filter"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
	"github.com/ecgflow/ecgflow/pipeline/pipelinetest"
)

const rate = 128

func config(settings string) string {
	return "operators: {out: {inputs: [ecg], type: " + settings + "}}"
}

func sampled(seconds, rate float64, f func(t float64) float64) []float32 {
	x := make([]float32, int(seconds*rate))
	for i := range x {
		x[i] = float32(f(float64(i) / rate))
	}
	return x
}

// dipole returns a simulated heart vector as a lead at the given angle sees it.
func dipole(degrees float64) func(float64) float64 {
	sin, cos := math.Sincos(degrees * math.Pi / 180)
	return func(t float64) float64 { return cos*math.Sin(19*t) + sin*math.Cos(31*t) }
}

func assertClose(t *testing.T, what string, got, want []float32, tolerance float32) {
	t.Helper()
	if !slices.EqualFunc(got, want, func(a, b float32) bool { return dsp.Abs(a-b) <= tolerance || dsp.IsGap(a) && dsp.IsGap(b) }) {
		t.Errorf("%s: %d samples from %.3g, want %d from %.3g", what, len(got), got[:min(3, len(got))], len(want), want[:3])
	}
}

func TestSelectsByNameOrPlaceFromAnyStream(t *testing.T) {
	in := worn([3]float32{1, 2, 3}, still(4, 0, 0, 1))
	out := pipelinetest.RunAnyBlocks(t, Components(), config("select_leads, leads: [ECG3, z, 1]"), in).Streams
	if len(out) != 2 || fmt.Sprint(out[0].Format.Leads, out[1].Format.Leads) != "[ecg3 ecg1] [z]" || out[1].Format.Kind != ecg.Motion {
		t.Fatalf("got %v", out)
	}
	assertClose(t, "first", out[0].Columns[0], in.Streams[0].Columns[2], 0)
	assertClose(t, "second", out[0].Columns[1], in.Streams[0].Columns[0], 0)
}

func TestMergeAlignsRatesAndOutlivesAnInput(t *testing.T) {
	in := pipelinetest.ECG(250, sampled(20, 250, dipole(0)))
	brief := pipelinetest.ECG(rate, sampled(10, rate, dipole(90))[3*rate:]).Streams[0]
	brief.Start = 3 * rate
	in.Streams = append(in.Streams, brief)
	out := pipelinetest.RunAnyBlocks(t, Components(), config("merge_leads"), in).Streams[0]
	if fmt.Sprint(out.Format.Rate, out.Format.Leads) != "250 [ecg1 ecg1_2]" {
		t.Fatalf("got %v", out.Format)
	}
	assertClose(t, "first", out.Columns[0], in.Streams[0].Columns[0], 0)
	assertClose(t, "second", out.Columns[1][800:2400], sampled(10, 250, dipole(90))[800:2400], 0.003)
	assertClose(t, "before it", out.Columns[1][:750], dsp.Repeat(nil, dsp.NaN(), 750), 0)
	assertClose(t, "after it", out.Columns[1][2500:], dsp.Repeat(nil, dsp.NaN(), 2500), 0)
}

func TestMergeWaitsForASlowBranch(t *testing.T) {
	const branches = `operators:
  slow: {type: baseline, inputs: [ecg], method: median, window: 4s}
  out:  {type: merge_leads, inputs: [slow, ecg], names: [clean, raw]}`
	in := pipelinetest.ECG(rate, sampled(20, rate, dipole(0)))
	out := pipelinetest.RunAnyBlocks(t, append(Components(), filter.Components()...), branches, in).Streams[0]
	assertClose(t, "raw", out.Columns[1], in.Streams[0].Columns[0], 0)
	assertClose(t, "clean", out.Columns[0][3*rate:17*rate], out.Columns[1][3*rate:17*rate], 0.1)
}

func TestWrongLeadsSayWhatIsNeeded(t *testing.T) {
	in := worn([3]float32{1, 2, 3}, still(4, 0, 0, 1))
	in.Streams[0] = pipelinetest.ECG(rate, in.Streams[0].Columns[:2]...).Streams[0]
	for settings, want := range map[string]string{
		"select_leads, leads: [V5]":                        `no lead "V5", only ecg1, ecg2, x`,
		"select_leads, leads: [0]":                         `no lead "0"`,
		"select_leads, leads: [1, ecg1]":                   "named twice",
		"merge_leads, names: [a]":                          "1 names for 2 leads",
		"patch_convert, polarity: I+III":                   "needs the patch's leads I, II and III",
		"patch_orientation, polarity: I+III":               "needs the patch's leads I, II and III",
		"standard_leads, calibration: absent.csv, from: a": "absent.csv",
	} {
		if _, err := pipelinetest.Try(Components(), config(settings), in); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", settings, err, want)
		}
	}
}
