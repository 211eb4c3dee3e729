// Package synth simulates a multi-lead ECG whose beats, waves and rhythms are
// known exactly.
//
// The heart is one moving dipole, projected on the standard leads, as in Sameni
// et al., "Multichannel ECG and noise modeling" (EURASIP JASP 2007). Unlike
// there, waves are polynomial bumps in time rather than Gaussians in phase, so
// that each has exact bounds and costs a few multiplications per sample.
package synth

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
)

const (
	// chunkSamples are rendered at a time, always from a multiple of it, which
	// is why the output does not depend on how it is read.
	chunkSamples = 64

	minRateHz = 25
	maxRateHz = 20000

	noiseFloorMV  = 0.005
	muscleNoiseMV = 0.15
)

// Config describes one simulated patient.
type Config struct {
	Rate   float64  // samples a second
	Leads  []string // from StandardLeads, in any case; lead II if empty
	Seed   uint64   // varies the patient's build as well as every random choice
	Script []Segment
	Loop   bool // repeat the script for ever, with new randomness each time

	// OnBeat, if set, is told of each beat in order, shortly before its samples
	// are read. Beats under LeadOff and Gap are left out.
	OnBeat func(Beat)
}

// Beat is the truth about one beat. Times are seconds from the first sample.
type Beat struct {
	T                   float64 // the R peak
	Label               byte    // 'N', 'S', 'V' or 'Q'
	HasP                bool    // a P wave was conducted to it
	POn, POff           float64
	QRSOn, QRSOff, TOff float64
}

// Generator streams the samples of one patient.
type Generator struct {
	heart        *heart
	oscillations []oscillation
	swings       *rand.Rand
	rescuer      rescuer
	leads        []lead
	dipole       dipole
	at           cursor
	position     int64
}

type lead struct {
	axis  vector
	noise *rand.PCG
	hiss  float64 // low-passed noise of unit variance
}

// New checks the config and returns a generator at its first sample.
func New(c Config) (*Generator, error) {
	if !(c.Rate >= minRateHz && c.Rate <= maxRateHz) {
		return nil, fmt.Errorf("a rate of %g Hz is outside %d to %d Hz", c.Rate, minRateHz, maxRateHz)
	}
	if len(c.Script) == 0 {
		return nil, errors.New("the script is empty")
	}
	for i, s := range c.Script {
		if err := s.Check(); err != nil {
			return nil, fmt.Errorf("script step %d: %w", i+1, err)
		}
	}
	// Each part has its own random stream, so that the beats stay the same at
	// every rate and for every choice of leads.
	stream := func(n uint64) *rand.Rand { return rand.New(rand.NewPCG(c.Seed, n*0x9E3779B97F4A7C15)) }
	at := newCursor(slices.Clone(c.Script), c.Loop)
	g := &Generator{
		heart:        newHeart(stream(1), at, c.Rate, c.OnBeat),
		oscillations: oscillations(at),
		swings:       stream(2),
		rescuer:      rescuer{at: at, artefact: NewCompressions(c.Seed, 0, compressionsPerMinute), began: -1},
		dipole:       dipole{first: -chunkSamples, rate: c.Rate},
		at:           at,
	}
	build := stream(3)
	size, frontal, transverse := between(build, 0.85, 1.2), between(build, -0.25, 0.25), between(build, -0.2, 0.2)
	for _, name := range c.leadNames() {
		axis, err := leadAxis(name)
		if err != nil {
			return nil, err
		}
		g.leads = append(g.leads, lead{
			axis:  axis.turn(0, 1, frontal).turn(0, 2, transverse).scale(size),
			noise: rand.NewPCG(c.Seed, math.Float64bits(axis[0])),
		})
	}
	return g, nil
}

func (c Config) leadNames() []string {
	if len(c.Leads) == 0 {
		return []string{"II"}
	}
	return c.Leads
}

// Position is the index of the next sample.
func (g *Generator) Position() int64 { return g.position }

// Read fills one column per lead, all of one length, with samples in mV. It
// stops short where a segment ends, so all n samples belong to one rhythm. Once
// the script is over n is 0.
func (g *Generator) Read(columns [][]float32) (n int, rhythm Rhythm) {
	for !g.at.finished() && g.left() <= 0 {
		g.at.advance()
	}
	if g.at.finished() {
		return 0, ""
	}
	n = int(min(int64(len(columns[0])), g.left()))
	for done := 0; done < n; {
		if g.position == g.dipole.first+chunkSamples {
			g.render()
		}
		offset := int(g.position - g.dipole.first)
		count := min(n-done, chunkSamples-offset)
		for i := range g.leads {
			g.leads[i].record(columns[i][done:done+count], g.dipole.samples[offset:], g.at.Rhythm)
		}
		done += count
		g.position += int64(count)
	}
	return n, g.at.Rhythm
}

// left counts the samples that remain of the current segment.
func (g *Generator) left() int64 { return int64(math.Round(g.at.end*g.dipole.rate)) - g.position }

func (g *Generator) render() {
	g.dipole.first += chunkSamples
	clear(g.dipole.samples[:])
	g.heart.addTo(&g.dipole)
	for i := range g.oscillations {
		g.oscillations[i].addTo(&g.dipole, g.swings)
	}
	g.rescuer.addTo(&g.dipole)
}

// record projects the dipole on the lead and adds what the electrodes add.
func (l *lead) record(out []float32, dipoles []vector, rhythm Rhythm) {
	if rhythm.hidden() {
		var value float32
		if rhythm == Gap {
			value = float32(math.NaN())
		}
		for i := range out {
			out[i] = value
		}
		return
	}
	level := noiseFloorMV
	if rhythm == Noise {
		level = muscleNoiseMV
	}
	for i := range out {
		// The sum of two uniform values, low-passed, is near enough to Gaussian.
		bits := l.noise.Uint64()
		l.hiss = 0.5*l.hiss + (float64(int32(bits))+float64(int32(bits>>32)))*(1.06/(1<<31))
		d := &dipoles[i]
		out[i] = float32(d[0]*l.axis[0] + d[1]*l.axis[1] + d[2]*l.axis[2] + level*l.hiss)
	}
}
