package alarm

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
	"github.com/ecgflow/ecgflow/pipeline/pipelinetest"
)

// script emits events at whole seconds.
type script map[int][]ecg.Event

// with adds an episode that is announced every second, from one after its start.
func (s script) with(rhythm string, start, end int, cut bool) script {
	for t := start + 1; t <= end; t++ {
		s[t] = append(s[t], ecg.Episode{Rhythm: rhythm, Start: float64(start), End: float64(t), Open: t < end, Cut: cut && t == end})
	}
	return s
}

// atRates gives the episodes a rate from each of some seconds on.
func (s script) atRates(from map[int]float64) script {
	rate := 0.0
	for _, t := range slices.Sorted(maps.Keys(s)) {
		rate = cmp.Or(from[t], rate)
		episode := s[t][0].(ecg.Episode)
		episode.Values = map[string]float64{"rate": rate}
		s[t][0] = episode
	}
	return s
}

type player struct {
	pipeline.Base
	env    *pipeline.Env
	script script
}

func (p player) Event(beat ecg.Event) {
	for _, event := range p.script[int(beat.Time())] {
		p.env.Emit(event)
	}
}

func (s script) try(rules string) ([]string, error) {
	registry := append(Components(), pipeline.DefineOperator(pipeline.Spec{Type: "script", Needs: ecg.Beats, Makes: ecg.Episodes | ecg.Measurements},
		func(_ *struct{}, env *pipeline.Env) (pipeline.Operator, error) {
			return player{env: env, script: s}, nil
		}))
	seconds := make([]float64, 300)
	for i := range seconds {
		seconds[i] = float64(i)
	}
	result, err := pipelinetest.Try(registry,
		"operators: {s: {type: script, inputs: ecg}, out: {type: alarms, inputs: s, rules: {"+rules+"}}}", pipelinetest.Beats(seconds...))
	if err != nil {
		return nil, err
	}
	var lines []string
	for _, a := range pipelinetest.Events[ecg.Alert](result) {
		line := fmt.Sprint(a.Alarm, " ", a.State, " ", a.T)
		if a.State == ecg.Firing {
			line += fmt.Sprint(" since ", a.Onset, " ", a.Priority, map[bool]string{true: " latched"}[a.Latch])
		}
		lines = append(lines, line)
	}
	return lines, nil
}

func TestRules(t *testing.T) {
	qtc := func(lead string, t, value float64) []ecg.Event {
		return []ecg.Event{ecg.Measurement{Name: "qtc", Lead: lead, T: t, Value: value}}
	}
	for name, test := range map[string]struct {
		script script
		rules  string
		want   []string
	}{
		"VF fires at once and latches": {script{}.with("vf", 10, 20, false), "",
			[]string{"vf firing 11 since 10 high latched", "vf resolved 50"}},
		"AF waits, and a short break does not end it": {script{}.with("af", 0, 25, false).with("af", 40, 80, false).with("af", 90, 100, false), "",
			[]string{"af firing 70 since 40 medium", "af resolved 130"}},
		"VF silences what it causes": {script{}.with("vf", 10, 60, false).with("tachy", 11, 58, false).with("vt", 12, 30, false), "",
			[]string{"vf firing 11 since 10 high latched", "vf resolved 90"}},
		"what outlasts VF then fires": {script{}.with("vf", 10, 20, false).with("asystole", 15, 30, false), "",
			[]string{"vf firing 11 since 10 high latched", "asystole firing 21 since 15 high latched", "vf resolved 50", "asystole resolved 60"}},
		"a VF rule that is off silences nothing": {script{}.with("vf", 10, 20, false).with("vt", 12, 15, false), "vf: {enabled: false}",
			[]string{"vt firing 13 since 12 high latched", "vt resolved 45"}},
		"lost signal resolves nothing": {script{}.with("vf", 10, 20, false).with("lead_off", 20, 200, false), "",
			[]string{"vf firing 11 since 10 high latched", "lead_off firing 22 since 20 medium", "lead_off resolved 203", "vf resolved 245"}},
		"VF after lost signal is the same alert": {script{}.with("vf", 10, 20, true).with("vf", 50, 60, false), "",
			[]string{"vf firing 11 since 10 high latched", "vf resolved 90"}},
		"the end of the stream resolves nothing": {script{}.with("vf", 290, 400, false), "",
			[]string{"vf firing 291 since 290 high latched"}},
		"salvos are one alert": {script{}.with("vt", 10, 13, false).with("vt", 25, 28, false).with("vt", 50, 53, false).with("vt", 100, 103, false), "",
			[]string{"vt firing 11 since 10 high latched", "vt resolved 83", "vt firing 101 since 100 high latched", "vt resolved 133"}},
		"VT that turns into VF and back pages once for each": {script{}.with("vt", 10, 20, false).with("vf", 20, 40, false).with("vt", 40, 60, false), "",
			[]string{"vt firing 11 since 10 high latched", "vf firing 21 since 20 high latched", "vf resolved 70", "vt resolved 90"}},
		"a VF that returns and stays fires anew": {script{}.with("vf", 10, 60, false).with("vf", 70, 73, false).with("vf", 80, 100, false), "",
			[]string{"vf firing 11 since 10 high latched", "vf resolved 86", "vf firing 86 since 80 high latched", "vf resolved 130"}},
		"lost capture is not also an asystole": {script{}.with("non_capture", 10, 20, false).with("asystole", 10, 20, false), "",
			[]string{"non_capture firing 11 since 10 high latched", "non_capture resolved 50"}},
		"a rate that turns extreme is outranked": {script{}.with("brady", 10, 40, false).atRates(map[int]float64{11: 36, 21: 27}), "",
			[]string{"brady firing 11 since 10 medium", "brady resolved 21", "brady firing 21 since 10 high latched", "brady resolved 70"}},
		"an extreme rate is high at once": {script{}.with("tachy", 10, 40, false).atRates(map[int]float64{11: 190}), "",
			[]string{"tachy firing 16 since 10 high latched", "tachy resolved 70"}},
		"the extreme rate can be set": {script{}.with("tachy", 10, 40, false).atRates(map[int]float64{11: 190}), "tachy: {extreme: 200}",
			[]string{"tachy firing 16 since 10 medium", "tachy resolved 50"}},
		"a rule changes key by key": {script{}.with("af", 0, 20, false), "af: {priority: high, for: 5s}",
			[]string{"af firing 5 since 0 high latched", "af resolved 50"}},
		"ectopy is off until named": {script{}.with("couplet", 0, 1, false).with("bigeminy", 5, 9, false), "bigeminy: {}",
			[]string{"bigeminy firing 6 since 5 low", "bigeminy resolved 12"}},
		"a limit holds while any lead is beyond it": {
			script{10: qtc("ii", 10, 510), 20: qtc("v5", 20, 400), 30: qtc("ii", 30, 520), 40: qtc("ii", 40, 450)},
			"long_qt: {measurement: qtc, above: 500, for: 15s}", []string{"long_qt firing 30 since 10 medium", "long_qt resolved 43"}},
	} {
		t.Run(name, func(t *testing.T) {
			if got, err := test.script.try(test.rules); err != nil || !slices.Equal(got, test.want) {
				t.Errorf("got %q (%v)\nwant %q", got, err, test.want)
			}
		})
	}
}

func TestWrongRulesAreRefused(t *testing.T) {
	for rules, want := range map[string]string{
		"vfib: {priority: high}":               "the built-in ones are vf, non_capture, asystole",
		"x: {measurement: qtc}":                "go together",
		"tachy: {above: 150}":                  "go together",
		"x: {rhythm: a, measurement: b}":       "not both",
		"vf: {silences: [afib]}":               `"afib" is not another rule`,
		"af: {priority: urgent}":               "choose from high, low, medium",
		"af: {for: -1s}":                       "less than the minimum",
		"x: {rhythm: a, silences: [af, x, y]}": `"x" is not another rule`,
	} {
		if _, err := (script{}).try(rules); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v, want %s", rules, err, want)
		}
	}
}
