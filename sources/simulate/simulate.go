// Package simulate is a source of made-up patients who follow a script of rhythms.
package simulate

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/ecgflow/ecgflow/internal/synth"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// Components returns the simulate source.
func Components() pipeline.Registry {
	return pipeline.Registry{pipeline.DefineSource(pipeline.Spec{
		Type:  "simulate",
		Help:  "Simulates the ECG of one or many patients from a script of rhythms. It is for demonstrations and load tests, not for measuring accuracy.",
		Makes: ecg.Signal,
	}, run)}
}

type settings struct {
	Patient string           `yaml:"patient" default:"sim" help:"The patient's id. With several patients, a number is added to it."`
	Count   int              `yaml:"patients" default:"1" min:"1" max:"100000" help:"How many patients. Each has their own build, and starts at another point of the script."`
	Rate    pipeline.Hertz   `yaml:"rate" default:"250Hz" min:"25Hz" max:"20kHz" help:"Samples a second."`
	Leads   []string         `yaml:"leads" default:"II" help:"Any of I, II, III, aVR, aVL, aVF and V1 to V6."`
	Seed    uint64           `yaml:"seed" default:"1" help:"The same seed gives the same samples."`
	Speed   float64          `yaml:"speed" default:"1" min:"0" help:"1 is real time, 10 is ten times as fast, and 0 is as fast as the pipeline takes it."`
	Block   pipeline.Seconds `yaml:"block" default:"200ms" min:"1ms" max:"1m" help:"How much signal is sent at a time."`
	Loop    bool             `yaml:"loop" help:"Repeat the script for ever, with new randomness each time."`
	Script  []step           `yaml:"script" help:"The rhythms, in order. Without one, sinus rhythm goes on for ever."`
}

type step struct {
	Rhythm string           `yaml:"rhythm" required:"true" oneof:"sinus ectopy bigeminy couplets atrial_ectopy af vt vf asystole pause lead_off noise gap mobitz_1 mobitz_2 two_to_one_block complete_block complete_block_wide standstill paced non_capture polymorphic_vt svt bundle_branch_block vf_compressions asystole_compressions" help:"What the heart or the recording does."`
	For    pipeline.Seconds `yaml:"for" required:"true" min:"100ms" max:"366d" help:"How long it lasts."`
	Rate   float64          `yaml:"rate" help:"Beats a minute. It counts waves in VF, P waves in second-degree block and standstill, spikes in non_capture, and compressions where there are any. By default, what is typical of the rhythm."`
}

func (s step) segment() synth.Segment {
	return synth.Segment{Rhythm: synth.Rhythm(s.Rhythm), Seconds: float64(s.For), BPM: s.Rate}
}

func (s *step) Check() error {
	if err := s.segment().Check(); err != nil {
		return pipeline.Invalid("rate", "%w", err)
	}
	return nil
}

func (s *settings) Check() error {
	const slowest = 0.001
	if s.Speed != 0 && s.Speed < slowest {
		return pipeline.Invalid("speed", "must be 0 or at least %g", slowest)
	}
	if len(s.Script) == 0 {
		s.Script, s.Loop = []step{{Rhythm: string(synth.Sinus), For: 60}}, true
	}
	_, err := synth.New(s.config(0))
	if len(s.Leads) == 0 || len(slices.Compact(slices.Sorted(slices.Values(s.Leads)))) < len(s.Leads) {
		err = errors.New("must name at least one lead, and none twice")
	}
	if err != nil {
		return pipeline.Invalid("leads", "%w", err)
	}
	return nil
}

func (s *settings) Formats() []ecg.Format {
	return []ecg.Format{{Kind: ecg.Signal, Rate: float64(s.Rate), Leads: s.Leads, Unit: "mV"}}
}

func (s *settings) Patients() []string {
	if s.Count == 1 {
		return []string{s.Patient}
	}
	ids := make([]string, s.Count)
	for i := range ids {
		ids[i] = fmt.Sprintf("%s-%0*d", s.Patient, len(strconv.Itoa(s.Count)), i+1)
	}
	return ids
}

func (s *settings) seconds() (total float64) {
	for _, step := range s.Script {
		total += float64(step.For)
	}
	return total
}

// config describes patient i, who starts part of the way through the script and
// goes through the beginning last, so that a ward's alarms do not all come at once.
func (s *settings) config(i int) synth.Config {
	const shortestPieceSeconds = 1
	var first, last []synth.Segment
	skip := s.seconds() * float64(i) / float64(s.Count)
	for _, step := range s.Script {
		segment := step.segment()
		switch {
		case skip < math.Min(shortestPieceSeconds, segment.Seconds/2):
			first = append(first, segment)
		case skip > segment.Seconds-shortestPieceSeconds:
			last = append(last, segment)
		default:
			head, tail := segment, segment
			head.Seconds, tail.Seconds = skip, segment.Seconds-skip
			first, last = append(first, tail), append(last, head)
		}
		skip -= segment.Seconds
	}
	return synth.Config{Rate: float64(s.Rate), Leads: s.Leads, Seed: s.Seed + uint64(i)<<32, Script: append(first, last...), Loop: s.Loop}
}
