package synth

import (
	"math"
	"math/rand/v2"
)

const (
	compressionsPerSeries = 30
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
