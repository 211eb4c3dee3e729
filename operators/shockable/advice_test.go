package shockable

import (
	"math"
	"slices"
	"testing"

	"github.com/ecgflow/ecgflow/internal/synth"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
	"github.com/ecgflow/ecgflow/pipeline/pipelinetest"
)

func TestAdviceFollowsTheRhythm(t *testing.T) {
	type change struct {
		state string
		t     float64
	}
	for name, c := range map[string]struct {
		script []synth.Segment
		want   []change
		cut    []bool // of each shock_advised episode
	}{
		"no shock after three analyses": {
			[]synth.Segment{part(synth.Sinus, 20)},
			[]change{{analysing, 2}, {noShock, 12}}, nil,
		},
		"asystole is not shocked": {
			[]synth.Segment{part(synth.Sinus, 4), part(synth.Asystole, 20)},
			[]change{{analysing, 2}, {noShock, 12}}, nil,
		},
		"slow VT is not shocked": {
			[]synth.Segment{{Rhythm: synth.VT, Seconds: 20, BPM: 130}},
			[]change{{analysing, 2}, {noShock, 12}}, nil,
		},
		"advice is withdrawn when VF stops": {
			[]synth.Segment{part(synth.VF, 12), part(synth.Sinus, 16)},
			[]change{{analysing, 2}, {shockAdvised, 4}, {withdrawn, 16}, {noShock, 24}}, []bool{false},
		},
		"analysis goes on after no shock": {
			[]synth.Segment{part(synth.Sinus, 16), part(synth.VF, 10)},
			[]change{{analysing, 2}, {noShock, 12}, {shockAdvised, 20}}, []bool{true},
		},
		"pads come off and go on again": {
			[]synth.Segment{part(synth.VF, 9.6), part(synth.LeadOff, 10.4), part(synth.Sinus, 14)},
			[]change{{analysing, 2}, {shockAdvised, 4}, {padsOff, 11.5}, {analysing, 22}, {noShock, 32}}, []bool{true},
		},
		"pads never on": {[]synth.Segment{part(synth.Gap, 10)}, []change{{padsOff, 4.5}}, nil},
	} {
		for _, method := range []string{"network", phaseSpaceMethod} {
			t.Run(name+"/"+method, func(t *testing.T) {
				config := "operators: {advice: {type: shock_advice, inputs: [ecg], method: " + method + "}}"
				r := pipelinetest.RunAnyBlocks(t, Components(), config, pipelinetest.ECG(rate, simulate(t, rate, c.script...)))
				got := pipelinetest.Events[ecg.Measurement](r)
				if !slices.EqualFunc(got, c.want, func(m ecg.Measurement, want change) bool {
					return m.Text == want.state && math.Abs(m.T-want.t) < 1 && (m.Value == 1) == (m.Text == shockAdvised)
				}) {
					t.Errorf("got %+v, want %v", got, c.want)
				}
				episodes := r.Episodes(shockAdvised)
				if !slices.EqualFunc(episodes, c.cut, func(e ecg.Episode, cut bool) bool { return e.Cut == cut }) {
					t.Errorf("got episodes %+v, want them cut as %v", episodes, c.cut)
				}
			})
		}
	}
}
