package main

import (
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"

	"github.com/ecgflow/ecgflow/internal/detect/frontend"
	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/internal/eval/score"
)

func uniform(rng *rand.Rand, low, high float64) float64 { return low + (high-low)*rng.Float64() }

func logUniform(rng *rand.Rand, low, high float64) float64 {
	return low * math.Pow(high/low, rng.Float64())
}

// An augmenter does to clips what real use does to signals.
type augmenter struct {
	*rand.Rand
	noises  [][]float32 // of unit deviation above 1 Hz
	heights []float32   // of the beats in the clip at hand
	slower  map[float64]*dsp.Resamplers
	lenders [4][]*patient
}

func newAugmenter(data string, seed uint64) (*augmenter, error) {
	a := &augmenter{Rand: rand.New(rand.NewPCG(seed, 1)), slower: map[float64]*dsp.Resamplers{}}
	white := make([]float32, 600*storedHz)
	for i := range white {
		white[i] = float32(a.NormFloat64())
	}
	a.noises = [][]float32{white}
	for _, name := range []string{"em", "em", "ma", "bw"} { // electrode motion is the hardest, so it comes twice
		leads, err := readLeads(filepath.Join(data, "nstdb", name))
		if err != nil {
			return nil, err
		}
		for _, x := range leads {
			fast := make([]float32, len(x))
			dsp.NewIIR(dsp.HighPass(1, 1, storedHz)).Apply(fast, x)
			dsp.Scale(x, x, float32(math.Sqrt(float64(len(x))/float64(dsp.SumSquares(fast)))), 0)
			a.noises = append(a.noises, x)
		}
	}
	return a, nil
}

func (a *augmenter) chance(p float64) bool { return a.Float64() < p }

func (a *augmenter) sign() float32 { return float32(1 - 2*a.IntN(2)) }

// stretch picks samples that last between two lengths in seconds.
func (a *augmenter) stretch(c *clip, shortest, longest float64) (from, to int) {
	n := len(c.leads[0])
	length := min(samples(logUniform(a.Rand, shortest, longest)), n)
	from = a.IntN(n - length + 1)
	return from, from + length
}

// chooseLeads keeps one lead or two, perhaps mixed or upside down.
func (a *augmenter) chooseLeads(c *clip, heights []float32) {
	order := a.Perm(len(c.leads))
	if len(order) == 2 && a.chance(0.5) {
		order = []int{0, 1} // the second lead of a Holter is often too poor to use alone
	}
	order = order[:min(len(order), 1+a.IntN(2))]
	all := c.leads
	c.leads, a.heights = nil, nil
	for _, i := range order {
		c.leads, a.heights = append(c.leads, all[i]), append(a.heights, heights[i])
	}
	if other := (order[0] + 1) % len(all); other != order[0] && a.chance(0.3) {
		dsp.Axpy(c.leads[0], float32(uniform(a.Rand, -0.6, 0.6))*heights[order[0]]/(heights[other]+0.1), all[other])
	}
	for _, x := range c.leads {
		if a.chance(0.3) {
			dsp.Scale(x, x, -1, 0)
		}
	}
}

// addNoise adds one kind of noise, whose deviation is a share of the beats' height.
func (a *augmenter) addNoise(c *clip, from, to int, low, high float64) {
	kind, share := a.IntN(len(a.noises)), logUniform(a.Rand, low, high)
	if kind == 0 {
		share /= 2
	}
	spared := a.IntN(4 * len(c.leads))
	for i, x := range c.leads {
		if i == spared && len(c.leads) > 1 {
			continue
		}
		noise, gain := a.noises[kind], a.sign()*float32(share*logUniform(a.Rand, 0.7, 1.4))*a.heights[i]
		noise = noise[a.IntN(len(noise)-(to-from)):]
		const ramp = storedHz / 8
		for k := range to - from {
			x[from+k] += gain * (noise[k] - noise[0]) * float32(min(k, to-from-k, ramp)) / ramp
		}
	}
}

func addBump(x []float32, centre, width float64, height float32) {
	for k := max(0, samples(centre-4*width)); k < min(len(x), samples(centre+4*width)); k++ {
		t := (float64(k)/storedHz - centre) / width
		x[k] += height * float32(math.Exp(-t*t/2))
	}
}

// addWaves gives each beat a bump, such as a tall T wave.
func (a *augmenter) addWaves(c *clip, beats []score.Beat, delay, width, low, high float64) {
	for i, x := range c.leads {
		height := a.sign() * float32(logUniform(a.Rand, low, high)) * a.heights[i]
		for _, b := range beats {
			addBump(x, b.T+delay, width, height)
		}
	}
}

// addAsystole empties a span but for faint noise and, often, P waves. It needs the donor's leads.
func (a *augmenter) addAsystole(c *clip, p *patient) {
	span, ok := between(c, logUniform(a.Rand, 3, 30), a.Rand)
	if !ok || len(p.donor.normal) == 0 {
		return
	}
	kind := a.IntN(3)
	if a.chance(0.25) {
		span.Start = 0
	}
	// With no beat before them, P waves cannot be told from the blunt beats of a poor recorder.
	if firstBeat(c.beats, span.Start) < 3 {
		kind = 2
	}
	c.atriaAlone = kind < 2
	a.heights = p.heights
	atria := train(span, blockedP, uniform(a.Rand, 0.5, 1.2), a.Rand)
	switch kind {
	case 0:
		compose(c, span, atria, p, p, a.Rand)
	case 1:
		compose(c, span, nil, p, p, a.Rand)
		a.addWaves(c, atria, 0, uniform(a.Rand, 0.016, 0.032), 0.05, 0.25)
	default:
		compose(c, span, nil, p, p, a.Rand)
		if a.chance(0.5) {
			a.addHiss(c, samples(span.Start), min(samples(span.End), len(c.leads[0])), 0.004, 1)
		}
	}
	a.addNoise(c, samples(span.Start), min(samples(span.End), len(c.leads[0])), 0.003, 0.05)
}

// addHiss adds white noise, whose deviation is a share of the beats' height.
func (a *augmenter) addHiss(c *clip, from, to int, low, high float64) {
	share := float32(logUniform(a.Rand, low, high))
	for i, x := range c.leads {
		dsp.Axpy(x[from:to], share*a.heights[i], a.noises[0][a.IntN(len(a.noises[0])-(to-from)):][:to-from])
	}
}

// pureNoise returns a clip that has no heart in it from its first sample on.
func (a *augmenter) pureNoise(seconds float64) *clip {
	c, n := &clip{rateHz: storedHz}, samples(seconds)
	a.heights = []float32{1, 1}
	for range 1 + a.IntN(2) {
		c.leads = append(c.leads, make([]float32, n))
	}
	if a.addHiss(c, 0, n, 0.005, 0.5); a.chance(0.3) {
		a.addNoise(c, 0, n, 0.005, 0.05)
	}
	for range a.IntN(3) * int(seconds) / 3 { // wander
		addBump(c.leads[0], uniform(a.Rand, 0, seconds), uniform(a.Rand, 0.3, 1), float32(uniform(a.Rand, -1, 1)))
	}
	return c
}

// ventricularDonor returns the patient, or one seen earlier, who has ventricular beats to lend, or else nil.
func (a *augmenter) ventricularDonor(p *patient) *patient {
	// Lending only within a fold lets one preparation serve for cross-validation.
	const folds = len(a.lenders)
	lenders := &a.lenders[p.number%folds]
	own := len(p.donor.ventricular) > 3
	if own && !slices.Contains(*lenders, p) {
		*lenders = append(*lenders, p)
	}
	switch {
	case own && a.chance(0.4):
		return p
	case len(*lenders) > 0:
		return (*lenders)[a.IntN(len(*lenders))]
	}
	return nil
}

// addVT repeats a ventricular beat. It needs the patient's leads.
func (a *augmenter) addVT(c *clip, p *patient) {
	span, ok := between(c, logUniform(a.Rand, 1.5, 25), a.Rand)
	if lender := a.ventricularDonor(p); ok && lender != nil && len(p.donor.normal) > 0 {
		compose(c, span, train(span, 'V', logUniform(a.Rand, 0.25, 0.55), a.Rand), p, lender, a.Rand)
		a.heights = p.heights
		a.addNoise(c, samples(span.Start), min(samples(span.End), len(c.leads[0])), 0.003, 0.03)
	}
}

// addTremor adds a rhythmic artefact that can pass for VT, such as brushing teeth makes.
// It is larger than the beats only where another lead still shows them.
func (a *augmenter) addTremor(c *clip) {
	from, to := a.stretch(c, 2, 12)
	hz, harmonic, worst := uniform(a.Rand, 2.5, 7), uniform(a.Rand, 0, 0.6), a.IntN(len(c.leads))
	for i, x := range c.leads {
		share, phase := logUniform(a.Rand, 0.03, 0.6), 0.0
		if i == worst && len(c.leads) > 1 {
			share = logUniform(a.Rand, 0.4, 3)
		}
		noise := a.noises[1][a.IntN(len(a.noises[1])-(to-from)):]
		for k := range to - from {
			wobble := math.Tanh(float64(noise[k]))
			phase += 2 * math.Pi * hz * (1 + 0.4*wobble) / storedHz
			swell := math.Sqrt(math.Sin(math.Pi*float64(k)/float64(to-from))) * (1 + 0.3*wobble)
			x[from+k] += a.heights[i] * float32(share*swell*(math.Sin(phase)+harmonic*math.Sin(2*phase)))
		}
	}
}

// blunt takes away the higher frequencies, as old recorders and heavily filtered monitors do.
func (a *augmenter) blunt(c *clip) {
	for _, x := range c.leads {
		smooth := dsp.KeepGaps(dsp.NewFIR(frontend.Hann(5 + 2*a.IntN(6))))
		copy(x, smooth.Flush(smooth.Process(nil, x)))
	}
}

// addHum switches on mains hum, which may be larger than the beats.
func (a *augmenter) addHum(c *clip) {
	from, to := a.stretch(c, 5, 300)
	step, share := 2*math.Pi*(50+10*float64(a.IntN(2))+uniform(a.Rand, -0.5, 0.5))/c.rateHz, logUniform(a.Rand, 0.1, 5)
	for i, x := range c.leads {
		for k := from; k < to; k++ {
			x[k] += a.heights[i] * float32(share*math.Sin(step*float64(k)+1))
		}
	}
}

// changeGain scales the rest of the clip about its level.
func (a *augmenter) changeGain(c *clip) {
	from, gain := a.IntN(len(c.leads[0])), logUniform(a.Rand, 0.05, 0.6)
	if a.chance(0.3) {
		gain = logUniform(a.Rand, 1.6, 100)
	}
	for i, x := range c.leads {
		dsp.Scale(x, x, max(1, 0.1/(a.heights[i]*float32(gain)+0.01)), 0) // stay above the least amplitude
		dsp.Scale(x[from:], x[from:], float32(gain), x[from]*float32(1-gain))
	}
}

// addPop adds a spike, or a step that decays, as a loose electrode makes.
func (a *augmenter) addPop(c *clip) {
	at, decay := a.IntN(len(c.leads[0])), math.Exp(-1/(storedHz*logUniform(a.Rand, 0.003, 1)))
	size := logUniform(a.Rand, 0.7, 60)
	for i, x := range c.leads {
		if i == 0 || a.chance(0.5) {
			for k, v := at, float64(a.sign()*a.heights[i])*size; k < len(x) && math.Abs(v) > 1e-3; k, v = k+1, v*decay {
				x[k] += float32(v)
			}
		}
	}
	if t, i := float64(at)/storedHz, firstBeat(c.beats, float64(at)/storedHz-0.15); i < len(c.beats) && c.beats[i].T < t+0.15 {
		c.disregard(t-0.2, t+0.2)
	}
}

// loseSignal makes one lead, or all, flat or missing for a while.
func (a *augmenter) loseSignal(c *clip) {
	from, to := a.stretch(c, 0.01, 40)
	lost := c.leads
	if len(lost) > 1 && a.chance(0.7) {
		lost = lost[a.IntN(2):][:1]
	} else {
		span := score.Span{Start: float64(from) / storedHz, End: float64(to) / storedHz}
		c.replaceBeats(span, nil)
		c.disregard(span.Start-0.1, span.Start+0.1)
		c.disregard(span.End-0.1, span.End+0.1)
	}
	for _, x := range lost {
		dsp.Fill(x[from:to], []float32{0, x[from], dsp.NaN()}[a.IntN(3)])
	}
}

// changeSpeed plays the clip faster or slower.
func (a *augmenter) changeSpeed(c *clip, slowest, fastest float64) {
	c.rateHz = 4 * math.Round(storedHz*logUniform(a.Rand, slowest, fastest)/4)
	scale := storedHz / c.rateHz
	for i := range c.beats {
		c.beats[i].T *= scale
	}
	for i := range c.unlabelled {
		c.unlabelled[i].Start *= scale
		c.unlabelled[i].End *= scale
	}
}

// lowerRate samples the clip as a cheap device would.
func (a *augmenter) lowerRate(c *clip) (err error) {
	hz := []float64{50, 50, 64, 80}[a.IntN(4)]
	if a.slower[hz] == nil {
		a.slower[hz] = &dsp.Resamplers{To: hz}
	}
	for i := 0; err == nil && i < len(c.leads); i++ {
		c.leads[i], err = resample(a.slower[hz], c.leads[i], c.rateHz)
	}
	c.rateHz = hz
	return err
}
