package main

import (
	"math"

	"github.com/ecgflow/ecgflow/internal/detect/morphology"
	"github.com/ecgflow/ecgflow/internal/dsp"
)

// disturb adds what electrodes and muscles add. Sizes are shares of the patient's beat.
// A real record brings noise of its own, and is more often left alone.
func (s *sampler) disturb(composed bool) {
	w, often := &s.w, 0.6
	s.artefact = dsp.Repeat(s.artefact[:0], 0, len(w.x))
	if composed {
		often = 1
	}
	if s.chance(0.9 * often) {
		s.addWhite(s.logUniform(0.001, 0.025), 0, len(w.x))
	}
	for i, kind := range []struct{ share, least, most float64 }{{0.5, 0.01, 0.8}, {0.33, 0.01, 0.6}, {0.4, 0.004, 0.3}} {
		if s.chance(kind.share * often) {
			s.addRecorded(s.noise[i], s.logUniform(kind.least, kind.most))
		}
	}
	switch kind := s.Float64(); {
	case kind < 0.05: // a burst of muscle noise
		from := s.IntN(len(w.x))
		s.addWhite(s.logUniform(0.03, 0.6), from, min(len(w.x), from+int(s.logUniform(0.1, 3)*w.rateHz)))
	case kind < 0.11:
		s.addPops()
	case kind < 0.14: // impulses, from static or a bad link
		for range 1 + s.IntN(4) {
			i := s.IntN(len(w.x) - 2)
			dsp.Fill(s.artefact[i:i+1+s.IntN(2)], float32(s.sign()*s.logUniform(0.3, 8)))
		}
		w.spikesKnown = false
	case kind < 0.18: // chest compressions, walking or rubbing
		s.addOscillation(s.uniform(1.2, 3.5), s.logUniform(0.08, 1.5), s.uniform(0, 0.5))
	case kind < 0.21: // tremor
		s.addOscillation(s.uniform(4, 12), s.logUniform(0.02, 0.3), s.uniform(0, 0.3))
	}
	s.measureHidden()
	if s.chance(0.15) { // hum is filtered out, and hides nothing
		hz, height := pick(s.dice, []float64{50, 60})*s.uniform(0.995, 1.005), s.logUniform(0.005, 0.6)
		for i := 0; i < len(w.x) && w.rateHz > 2*hz; i++ {
			s.artefact[i] += float32(height * math.Sin(2*math.Pi*hz*float64(i)/w.rateHz))
		}
	}
	dsp.Axpy(w.x, w.usual, s.artefact)
}

func (s *sampler) addWhite(size float64, from, to int) {
	dsp.Axpy(s.artefact[from:to], float32(size), s.white[s.IntN(len(s.white)-len(s.artefact)):][:to-from])
}

// addRecorded adds a stretch of nstdb's noise with the given deviation, now and then as a burst.
func (s *sampler) addRecorded(noise *person, size float64) {
	w := &s.w
	v := view{person: noise, a: pick(s.dice, noise.leads), gainA: 1}
	start, speed := s.uniform(0, noise.seconds()-2*windowSeconds), s.logUniform(0.7, 1.6)
	stretch := v.a[int(start*noise.rateHz):][:int(speed*windowSeconds*noise.rateHz)]
	mean := dsp.Mean(stretch)
	deviation := math.Sqrt(max(float64(dsp.SumSquares(stretch)/float32(len(stretch))-mean*mean), 1e-5))
	gain, middle, reach := float32(s.sign()*size/deviation), 0.0, math.Inf(1)
	if s.chance(0.25) {
		gain, middle, reach = 2*gain, s.uniform(0, windowSeconds), s.uniform(0.3, 1.5)
	}
	for i := range s.artefact {
		t := float64(i) / w.rateHz
		if fade := 4 * (reach - math.Abs(t-middle)); fade > 0 {
			s.artefact[i] += gain * float32(min(fade, 1)) * (v.at(start+speed*t) - mean)
		}
	}
}

// addPops adds the steps of an electrode that loses and finds its contact.
func (s *sampler) addPops() {
	for range 1 + s.IntN(4) {
		size, level := s.sign()*s.logUniform(0.15, 5), 0.0
		rise, decay := min(1, 1/(s.logUniform(0.003, 0.08)*s.w.rateHz)), 1-1/(s.logUniform(0.03, 1.5)*s.w.rateHz)
		for i := s.IntN(len(s.artefact)); i < len(s.artefact) && math.Abs(size) > 1e-4; i++ {
			level, size = level+rise*(size-level), size*decay
			s.artefact[i] += float32(level)
		}
	}
}

func (s *sampler) addOscillation(hz, size, overtone float64) {
	phase, skew, drift, driftHz := s.uniform(0, 7), s.uniform(0, 7), s.uniform(0, 0.15), s.uniform(0.2, 1.2)
	for i := range s.artefact {
		wander := 1 + drift*math.Sin(skew+2*math.Pi*driftHz*float64(i)/s.w.rateHz)
		phase += 2 * math.Pi * hz * wander / s.w.rateHz
		s.artefact[i] += float32(size * wander * (math.Sin(phase) + overtone*math.Sin(2*phase+skew)))
	}
}

// measureHidden compares the artefact's steepest rise near each frame with that of a beat.
func (s *sampler) measureHidden() {
	const riseSeconds, harmless, hiding = 0.033, 0.3, 0.7
	w := &s.w
	lag := int(riseSeconds * w.rateHz)
	var rises [morphology.Frames]float32
	for i := lag; i < len(w.x); i++ {
		frame := min(i*morphology.Frames/len(w.x), morphology.Frames-1)
		rises[frame] = max(rises[frame], dsp.Abs(s.artefact[i]-s.artefact[i-lag]))
	}
	reach := int(math.Round(morphology.QuietSeconds / morphology.FrameSeconds))
	for frame := range w.hidden {
		_, steepest := dsp.MinMax(rises[max(0, frame-reach):min(frame+reach, len(rises))])
		w.hidden[frame] = min(max((steepest-harmless)/(hiding-harmless), 0), 1)
	}
}

// record does to the window what recorders and links do.
func (s *sampler) record() {
	w := &s.w
	if dsp.FirstGap(w.x) == len(w.x) {
		filter := func(sections dsp.Sections) {
			f := dsp.NewIIR(sections)
			f.Settle(w.x[0])
			f.Apply(w.x, w.x)
		}
		if hz := s.logUniform(22, 100); s.chance(0.35) && hz < 0.45*w.rateHz {
			filter(dsp.LowPass(2, hz, w.rateHz))
		}
		if s.chance(0.35) {
			filter(dsp.HighPass(1+s.IntN(2), s.logUniform(0.3, 1.5), w.rateHz))
		}
		if s.chance(0.04) {
			low, high := dsp.MinMax(w.x)
			mean := dsp.Mean(w.x)
			low, high = mean+(low-mean)*float32(s.uniform(0.4, 1)), mean+(high-mean)*float32(s.uniform(0.4, 1))
			for i, v := range w.x {
				w.x[i] = min(max(v, low), high)
			}
		}
	}
	if s.chance(0.2) { // a converter of few bits
		step := float64(w.usual) * s.logUniform(0.003, 0.03)
		for i, v := range w.x {
			w.x[i] = float32(step * math.Floor(float64(v)/step+0.5))
		}
	}
	from, to := 0, 0
	switch kind := s.Float64(); {
	case kind < 0.04: // the start of a stream
		to = s.IntN(len(w.x) * 6 / 10)
	case kind < 0.07: // its end
		from, to = len(w.x)-s.IntN(len(w.x)*6/10), len(w.x)
	case kind < 0.12:
		from = s.IntN(len(w.x))
		to = min(len(w.x), from+int(s.logUniform(0.01, 1.2)*w.rateHz))
	}
	dsp.Fill(w.x[from:to], dsp.NaN())
}
