package compare

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/ecgflow/ecgflow/internal/dsp"
)

// heart returns simulated beat times over ten minutes.
func heart(seed uint64, variation float64) (times []float64) {
	random := rand.New(rand.NewPCG(seed, 1))
	for t := 0.5; t < 600; t += 0.8 + variation*random.NormFloat64() {
		times = append(times, t)
	}
	return times
}

// record simulates a device with the given clock, which marks each beat late by lag seconds.
func record(times []float64, c clock, seconds, rate, gain, lag float64) Recording {
	r := Recording{Name: "<b>sim</b>", Lead: "II", Rate: rate, Samples: make([]float32, int(seconds*rate))}
	for i, beat := range times {
		t := (beat - c.offset) / c.pace
		if t < 0 || t > seconds {
			continue
		}
		r.Beats = append(r.Beats, Beat{T: t + lag, RR: (beat - times[max(i-1, 0)]) / c.pace})
		for k := max(int((t-0.2)*rate), 0); k < min(int((t+0.5)*rate), len(r.Samples)); k++ {
			bump := func(at, width float64) float64 { return math.Exp(-math.Pow((float64(k)/rate-t-at)/width, 2)) }
			r.Samples[k] += float32(gain * (bump(0, 0.02) + 0.3*bump(0.25, 0.06)))
		}
	}
	return r
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %g, want %g", what, got, want)
	}
}

func TestFindsClockGainAndPolarity(t *testing.T) {
	times := heart(1, 0.03)
	reference := record(times, clock{0, 1}, 400, 360, 1, 0)
	for _, c := range []clock{{123.456, 1}, {-40.2, 1.0002}, {300, 0.99}} {
		device := record(times, c, 500, 130, -0.5, 0.03)
		device.Beats = append(device.Beats[:70], device.Beats[71:]...)
		r := Compare(device, reference, nil)
		if r.Alignment == nil || !r.Beat.Inverted || len(r.Notes) != 1 {
			t.Fatalf("%v: %+v", c, r)
		}
		near(t, "offset", r.Alignment.Offset, c.offset, 0.003)
		near(t, "drift", r.Alignment.Drift, (c.pace-1)*1e6, 5)
		near(t, "heart rate bias", r.HeartRate.Bias, 75*(c.pace-1), 0.1)
		near(t, "RR bias", r.RR.Bias, 800*(1/c.pace-1), 0.2)
		near(t, "gain", r.Beat.Gain, 0.5, 0.01)
		near(t, "greatest difference", r.Beat.Max, 0, 0.03)
	}
}

func TestSaysWhenAlignmentIsImpossibleOrUncertain(t *testing.T) {
	of := func(seed uint64, variation, offset float64) Recording {
		return record(heart(seed, variation), clock{offset, 1}, 200, 128, 1, 0)
	}
	if r := Compare(of(1, 0.03, 0), of(2, 0.03, 0), nil); r.Alignment != nil || r.HeartRate != nil || r.Beat == nil {
		t.Errorf("different hearts: %+v", r)
	}
	if r := Compare(of(1, 0, 8.1), of(1, 0, 0), nil); len(r.Notes) != 1 || !strings.Contains(r.Notes[0], "uncertain") {
		t.Errorf("an even rhythm: %q", r.Notes)
	}
	near(t, "offset from a hint", Compare(of(1, 0, 8.1), of(1, 0, 0), new(8.0)).Alignment.Offset, 8.1, 0.002)
}

func TestSpectrumOfKnownTones(t *testing.T) {
	x := make([]float32, 30000)
	for i := range x {
		for hz, power := range map[float64]float64{5: 0.4, 10: 0.2, 20: 0.39, 50: 0.01} {
			x[i] += float32(math.Sqrt(2*power) * math.Sin(2*math.Pi*hz*float64(i)/500))
		}
	}
	x[777] = dsp.NaN()
	s := spectrum(x, 500, 250)
	near(t, "f20", s.F20, 5, 0.03)
	near(t, "f50", s.F50, 10, 0.03)
	near(t, "f80", s.F80, 20, 0.03)
	near(t, "SNR", s.SNR, 10*math.Log10(99), 0.01)
}

func TestLimitsOfAgreement(t *testing.T) {
	var a Agreement
	a.add(61, 60)
	a.add(73, 70)
	a.add(85, 80)
	near(t, "upper limit", a.done().Upper, 3+1.96*2, 1e-9)
}

func TestAnyPairMakesAPageAndJSON(t *testing.T) {
	good := record(heart(1, 0.03), clock{0, 1}, 30, 250, 1, 0)
	flat, missing := good, good
	flat.Samples, missing.Samples = make([]float32, 7500), dsp.Repeat(nil, dsp.NaN(), 7500)
	for _, device := range []Recording{good, flat, missing, {Name: good.Name, Rate: 250}} {
		for _, offset := range []*float64{nil, new(1e9), new(-1e9)} {
			r, page := Compare(device, good, offset), new(strings.Builder)
			if _, err := json.Marshal(r); err != nil {
				t.Error(err)
			}
			if err := r.WriteHTML(page); err != nil {
				t.Error(err)
			}
			for _, wrong := range []string{"<b>", "NaN", "Inf", "ZgotmplZ"} {
				if strings.Contains(page.String(), wrong) {
					t.Errorf("the page has %s", wrong)
				}
			}
		}
	}
}
