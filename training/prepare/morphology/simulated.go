package main

import (
	"math"
	"math/rand/v2"

	"github.com/ecgflow/ecgflow/internal/eval/score"
	"github.com/ecgflow/ecgflow/internal/synth"
)

// simulated adds drawn hearts, since people try a monitor on a patient simulator first: the
// project's own, and the sums of bell curves that most others are.
func (r *reader) simulated() error {
	const people = 60
	random := dice{rand.New(rand.NewPCG(1, 2))}
	for seed := range people {
		simulated, err := synth.Generate(synth.Config{
			Rate: 360, Leads: synth.StandardLeads(), Seed: uint64(2000 + seed),
			Script: []synth.Segment{
				{Rhythm: synth.Ectopy, Seconds: 12}, {Rhythm: synth.VT, Seconds: 6, BPM: random.uniform(120, 220)},
				{Rhythm: synth.Sinus, Seconds: 6, BPM: random.uniform(40, 190)}, {Rhythm: synth.AF, Seconds: 6},
			},
		})
		if err != nil {
			return err
		}
		p := &person{rateHz: simulated.Rate, leads: simulated.Columns, usable: score.Spans{{End: 30}}}
		for _, b := range simulated.Beats {
			p.beats = append(p.beats, score.Beat{T: b.T, Class: b.Label})
		}
		c := &r.training
		if seed%8 == 0 {
			c = &r.heldOut
		}
		if seed%5 == 0 { // they are much alike, and must not outnumber real donors
			r.enrol(c, &c.simulated, p)
		} else {
			c.simulated = append(c.simulated, p)
		}
		if p = bellCurves(random); p.wide {
			c.wideDonors = append(c.wideDonors, p)
		} else {
			c.normalDonors = append(c.normalDonors, p)
		}
		if seed%10 == 0 {
			c.ventricularDonors = append(c.ventricularDonors, p)
		}
	}
	return nil
}

// bellCurves returns a donor with a P wave at 0.3 s, a normal beat at 1 s and a ventricular one at 2 s.
func bellCurves(d dice) *person {
	p := &person{rateHz: 360, leads: [][]float32{make([]float32, 3*360)}, wide: d.chance(0.3)}
	add := func(peak, width, height float64) {
		for i := range p.leads[0] {
			p.leads[0][i] += float32(height * math.Exp(-math.Pow((float64(i)/p.rateHz-peak)/width, 2)/2))
		}
	}
	add(0.3, d.uniform(0.016, 0.035), d.uniform(0.08, 0.25))
	width, tWave := d.uniform(0.008, 0.018), d.uniform(0.12, 0.45)
	if p.wide {
		width, tWave = d.uniform(0.02, 0.032), -tWave
	}
	add(1, width, 1)
	if d.chance(0.6) {
		add(1-2.2*width, width, -d.uniform(0, 0.2))
		add(1+2.2*width, width, -d.uniform(0, 0.4))
	}
	add(1+d.uniform(0.22, 0.32), d.uniform(0.035, 0.07), tWave)
	add(2, d.uniform(0.026, 0.045), 1.2)
	add(2+d.uniform(0.2, 0.3), d.uniform(0.045, 0.07), -d.uniform(0.3, 0.7))
	p.atrial, p.pr = []piece{{0.18, 0.3, 0.42}}, d.uniform(0.13, 0.2)
	p.normal, p.ventricular = []piece{{0.88, 1, 1.52}}, []piece{{1.87, 2, 2.5}}
	return p
}
