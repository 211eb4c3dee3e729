package main

import (
	"math"
	"math/rand/v2"

	"github.com/ecgflow/ecgflow/internal/detect/morphology"
	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/internal/eval/score"
)

const windowSeconds = morphology.WindowSeconds

// A window is one example. Its times count from its first sample, and reach beyond its ends.
type window struct {
	rateHz float64
	x      []float32
	usual  float32 // the height of the patient's beats, or 0 if the network is not to know it
	// mistaken, if set, scales usual to that of some lesser wave.
	mistaken float32

	beats          []score.Beat
	spikes, pWaves []float64
	unknown, vt    score.Spans // where beats are not labelled, and where all are ventricular
	// spikesKnown and pKnown are set where the lists hold every such wave.
	spikesKnown, pKnown bool
	// hidden is, for each frame, from 0 to 1 as artefact grows large enough to hide a beat.
	hidden [morphology.Frames]float32

	out [int(morphology.Outputs) * morphology.Frames]float32
}

const notKnown = -1

// targets returns what the network should say in each frame.
func (w *window) targets() []float32 {
	const near, far = 0.05, 0.09 // between them a wave's place is a matter of taste
	dsp.Fill(w.out[:], notKnown)
	presence := func(distance float64) float32 {
		switch {
		case distance <= near:
			return 1
		case distance < far:
			return notKnown
		}
		return 0
	}
	for frame := range morphology.Frames {
		t := float64(frame) * morphology.FrameSeconds
		set := func(o morphology.Output, v float32) { w.out[int(o)*morphology.Frames+frame] = v }
		distance, class := math.Inf(1), byte(0)
		for _, b := range w.beats {
			if d := math.Abs(b.T - t); d < distance {
				distance, class = d, b.Class
			}
		}
		if w.spikesKnown {
			set(morphology.Spike, presence(nearest(w.spikes, t)))
		}
		if w.pKnown && distance > far { // a P wave inside a complex cannot be seen
			set(morphology.PWave, presence(nearest(w.pWaves, t)))
		}
		set(morphology.Quiet, 0)
		if distance > morphology.QuietSeconds && w.unknown.Overlap(score.Span{Start: t - 1, End: t + 1}) == 0 {
			set(morphology.Quiet, 1-w.hidden[frame])
		}
		labelled := !w.unknown.Contains(t)
		if labelled && !dsp.IsGap(w.x[min(int(t*w.rateHz), len(w.x)-1)]) {
			set(morphology.QRS, presence(distance))
		}
		if w.vt.Contains(t) {
			class, labelled = 'V', true
		}
		if labelled && distance < far && class != anyClass {
			set(morphology.Ventricular, truth(class == 'V'))
			if class != notVentricular {
				set(morphology.Paced, truth(class == 'Q'))
			}
		}
	}
	return w.out[:]
}

func nearest(times []float64, t float64) float64 {
	distance := math.Inf(1)
	for _, other := range times {
		if d := math.Abs(other - t); d < distance {
			distance = d
		}
	}
	return distance
}

func truth(b bool) float32 {
	if b {
		return 1
	}
	return 0
}

// A view is one lead of a person, or a weighted sum of two, as another pair of electrodes would see.
type view struct {
	*person
	a, b         []float32
	gainA, gainB float32
}

// at reads the view at a second of the record.
func (v *view) at(t float64) float32 {
	position := t * v.rateHz
	i := min(max(int(position), 0), len(v.a)-2)
	late := min(max(float32(position-float64(i)), 0), 1)
	value := v.gainA * (v.a[i] + late*(v.a[i+1]-v.a[i]))
	if v.gainB != 0 {
		value += v.gainB * (v.b[i] + late*(v.b[i+1]-v.b[i]))
	}
	return value
}

// height is the swing within 100 ms of a second of the record.
func (v *view) height(t float64) float32 {
	low, high := float32(math.MaxFloat32), float32(-math.MaxFloat32)
	for offset := -0.1; offset < 0.1; offset += 0.008 {
		if value := v.at(t + offset); !dsp.IsGap(value) {
			low, high = min(low, value), max(high, value)
		}
	}
	return max(high-low, 1e-4)
}

func (v *view) scale(gain float32) { v.gainA, v.gainB = gain*v.gainA, gain*v.gainB }

type dice struct{ *rand.Rand }

func (d dice) chance(p float64) bool                { return d.Float64() < p }
func (d dice) sign() float64                        { return float64(2*d.IntN(2) - 1) }
func (d dice) uniform(low, high float64) float64    { return low + d.Float64()*(high-low) }
func (d dice) logUniform(low, high float64) float64 { return low * math.Pow(high/low, d.Float64()) }

func pick[T any](d dice, from []T) T { return from[d.IntN(len(from))] }
