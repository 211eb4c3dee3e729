package shockable

import (
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/internal/formats"
	"github.com/ecgflow/ecgflow/internal/formats/record"
	"github.com/ecgflow/ecgflow/internal/testutil/testenv"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
	"github.com/ecgflow/ecgflow/pipeline/pipelinetest"
)

const pulsesConfig = "operators: {vf: {type: vf, inputs: [ecg]}}"

// pressureWave simulates a pressure in mmHg with a pulse each second, which stops after 20 of its 30 s.
func pressureWave(rate float64) []float32 {
	x := make([]float32, int(30*rate))
	for i := range x {
		t := float64(i) / rate
		since := t - min(math.Floor(t), 19)
		x[i] = float32(70 + 1000*since*since*math.Exp(2-since/0.1) + math.Sin(t) - 2*max(t-20, 0))
	}
	return x
}

func pressures(rate float64, names ...string) pipelinetest.Stream {
	return pipelinetest.Stream{
		Format:  ecg.Format{Kind: ecg.Other, Rate: rate, Unit: "mmHg", Leads: names},
		Columns: slices.Repeat([][]float32{pressureWave(rate)}, len(names)),
	}
}

func TestPulsesAndTheirLossOnEveryArterialChannel(t *testing.T) {
	in := beside(pipelinetest.Stream{Format: ecg.Format{Kind: ecg.Pulse, Rate: 16, Leads: []string{"pleth"}}, Columns: [][]float32{pressureWave(16)}})
	in.Streams = append(in.Streams, pressures(125, "PAP", "ABP", "CVP", "ICP", "Art1", "Pulmonary art", "ABP mean", "Heart"), pressures(1, "ART"))
	r := pipelinetest.RunAnyBlocks(t, Components(), pulsesConfig, in)
	last, pulseless := map[string]float64{}, map[string]int{}
	for i, m := range pipelinetest.Events[ecg.Measurement](r) {
		previous, seen := last[m.Lead]
		if !seen {
			previous = m.T
		}
		ok := math.Abs(m.Span-(m.T-previous)) < 1e-9
		if m.Name == "pulse" {
			last[m.Lead] = m.T
			ok = ok && math.Abs(math.Mod(m.T, 1)-0.06) < 0.03 && math.Abs(m.Value-1) < 0.1 && m.Span < 1.1 && r.Known[i]-m.T <= 0.7
		} else {
			pulseless[m.Lead]++
			ok = ok && m.Name == "pulseless" && m.Span >= 2 && math.Abs(r.Known[i]-m.T) <= 0.1
		}
		if !ok {
			t.Errorf("%+v, known at %g", m, r.Known[i])
		}
	}
	if want := map[string]int{"pleth": 9, "ABP": 9, "Art1": 9}; !maps.Equal(pulseless, want) || len(last) != len(want) {
		t.Errorf("the last pulses are %v, and the seconds without are %v, want %v", last, pulseless, want)
	}
}

func TestNoPulseIsMeasuredWithoutAnArterialChannel(t *testing.T) {
	if found := pipelinetest.Events[ecg.Measurement](pipelinetest.Run(t, Components(), pulsesConfig, beside(pressures(125, "CVP")))); len(found) > 0 {
		t.Errorf("a venous pressure gives %v", found)
	}
}

// beside returns streams with an ECG of 30 s, which vf needs.
func beside(streams ...pipelinetest.Stream) pipelinetest.Input {
	in := pipelinetest.ECG(250, dsp.Repeat(nil, 0, 7500))
	in.Streams = append(in.Streams, streams...)
	return in
}

// recordedPulses returns the pulses that vf finds in the 300 s before a challenge-2015 alarm.
func recordedPulses(t *testing.T, name string) []ecg.Measurement {
	t.Helper()
	info, columns, err := formats.Load(testenv.Data(t, "challenge-2015", name+".hea"), formats.Options{})
	if err != nil {
		t.Fatal(err)
	}
	var in pipelinetest.Input
	for i, signal := range info.Signals {
		format := ecg.Format{Kind: ecg.Other, Rate: signal.Rate, Unit: signal.Unit, Leads: []string{signal.Name}}
		if signal.Kind() == record.Pulse {
			format.Kind = ecg.Pulse
		} else if i == 0 {
			format.Kind = ecg.Signal
		}
		in.Streams = append(in.Streams, pipelinetest.Stream{Format: format, Columns: [][]float32{columns[i][:format.Count(300)]}})
	}
	return pipelinetest.Events[ecg.Measurement](pipelinetest.Run(t, Components(), pulsesConfig, in))
}

// These are all the true asystole and VF alarms among the train records.
func TestPulsesStopBeforeRealArrests(t *testing.T) {
	for _, name := range strings.Fields("a142s a161l a167l a172s a185l a372s a639l a653l a654s a670s f450s f697l") {
		last, longest := 284.0, 0.0
		for _, m := range recordedPulses(t, name) {
			if m.Name == "pulse" && m.T > last {
				last, longest = m.T, max(longest, m.T-last)
			}
		}
		if longest = max(longest, 300-last); longest < 3.5 {
			t.Errorf("%s: the longest stretch without a pulse is %.1f s", name, longest)
		}
	}
}
