package main

import (
	"github.com/ecgflow/ecgflow/internal/eval/score"
	"github.com/ecgflow/ecgflow/internal/synth"
)

// useSimulated marks a line of the list that names no record.
const useSimulated = "simulated"

// simulatePatient plays random rhythms on the simulator. Its waves are smoother
// than any recorded, and people try a detector on such signals first.
func (a *augmenter) simulatePatient() (*patient, error) {
	rhythms := []synth.Rhythm{synth.Sinus, synth.Ectopy, synth.Bigeminy, synth.Couplets, synth.AF, synth.VT}
	config := synth.Config{Rate: storedHz, Seed: a.Uint64()}
	for _, i := range a.Perm(len(synth.StandardLeads()))[:3] {
		config.Leads = append(config.Leads, synth.StandardLeads()[i])
	}
	for range 6 {
		segment := synth.Segment{Rhythm: rhythms[a.IntN(len(rhythms))], Seconds: uniform(a.Rand, 10, 60)}
		if segment.Rhythm == synth.VT {
			segment.BPM = uniform(a.Rand, 110, 230)
		}
		config.Script = append(config.Script, segment)
	}
	r, err := synth.Generate(config)
	if err != nil {
		return nil, err
	}
	p := &patient{clip: clip{rateHz: storedHz, leads: r.Columns}}
	for _, b := range r.Beats {
		p.beats = append(p.beats, score.Beat{T: b.T, Class: b.Label})
	}
	p.measure()
	return p, nil
}
