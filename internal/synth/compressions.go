package synth

import (
	"cmp"
	"math"
	"math/rand/v2"
)

const (
	compressionsPerSeries = 30
	compressionsPerMinute = 110
	compressionHarmonics  = 5
)

// Compressions is the artefact of manual chest compressions in one lead.
//
// It has the form by which Irusta et al. estimate real artefact ("A least
// mean-square filter for the estimation of the cardiopulmonary resuscitation
// artifact based on the frequency of the compressions", IEEE Trans Biomed Eng
// 2009): a few harmonics of a phase that turns once from each compression to the
// next, with slowly changing sizes and phases, under an envelope that is zero in
// pauses. They fit those to each recording. Here they are drawn at random, from
// ranges that are not fitted to any. A pause of 3 to 6 s, for two breaths,
// follows every 30 compressions.
type Compressions struct {
	timing, shape *rand.Rand
	period        float64

	size, phase [compressionHarmonics]float64
	from, to    cycle
	count       int // compressions begun in this series; 0 in a pause
}

// cycle is the state at the instant between two compressions.
type cycle struct {
	t, depth float64
	drift    [compressionHarmonics]float64 // of each harmonic's phase
}

// NewCompressions returns an artefact whose root mean square is about 1 outside
// the pauses. The leads of one seed share their timing and differ in shape.
func NewCompressions(seed uint64, lead int, perMinute float64) *Compressions {
	c := &Compressions{
		timing: rand.New(rand.NewPCG(seed, 0)), shape: rand.New(rand.NewPCG(seed, uint64(lead)+1)),
		period: 60 / perMinute,
	}
	decay, power := between(c.shape, 0.8, 1.8), 0.0
	for k := range c.size {
		c.size[k], c.phase[k] = between(c.shape, 0.6, 1.4)*math.Pow(float64(k+1), -decay), between(c.shape, 0, 2*math.Pi)
		power += c.size[k] * c.size[k] / 2
	}
	for k := range c.size {
		c.size[k] /= math.Sqrt(power)
	}
	return c
}

// At returns the artefact t seconds after compressions began. t must not decrease.
func (c *Compressions) At(t float64) float64 {
	for t >= c.to.t {
		c.advance()
	}
	if c.count == 0 {
		return 0
	}
	u, sum := (t-c.from.t)/(c.to.t-c.from.t), 0.0
	for k, size := range c.size {
		drift := c.from.drift[k] + u*(c.to.drift[k]-c.from.drift[k])
		sum += size * math.Cos(2*math.Pi*float64(k+1)*u+c.phase[k]+drift)
	}
	return sum * (c.from.depth + u*(c.to.depth-c.from.depth))
}

func (c *Compressions) advance() {
	c.from = c.to
	if c.count = (c.count + 1) % (compressionsPerSeries + 1); c.count == 0 {
		c.to.t += between(c.timing, 3, 6)
		return
	}
	c.to.t += c.period * between(c.timing, 0.95, 1.05)
	c.to.depth = between(c.timing, 0.75, 1.25)
	if c.count == compressionsPerSeries {
		c.to.depth = 0
	}
	for k := range c.to.drift {
		c.to.drift[k] = 0.95*c.to.drift[k] + 0.12*c.shape.NormFloat64()
	}
}

// rescuer adds compressions to the dipole in the segments that have them.
type rescuer struct {
	at       cursor
	artefact *Compressions
	began    float64 // the start of the segment that the artefact's clock counts from
}

func (r *rescuer) addTo(d *dipole) {
	const fadeSeconds = 0.1
	if !r.at.Rhythm.compressed() && r.at.end >= d.end() {
		return
	}
	for i := range d.samples {
		t := float64(d.first+int64(i)) / d.rate
		if r.at.seek(t); !r.at.Rhythm.compressed() {
			continue
		}
		if a := r.artefact; r.began != r.at.start {
			r.began, a.to, a.count, a.period = r.at.start, cycle{}, 0, 60/cmp.Or(r.at.BPM, compressionsPerMinute)
		}
		size := r.artefact.At(t-r.began) * min((r.at.end-t)/fadeSeconds, 1)
		d.samples[i] = d.samples[i].add(vector{0.2, 0.45, 0.3}.scale(size))
	}
}
