package vf

import "math"

const (
	// minProbability bounds what one window can say, to log odds of about ±5.3.
	minProbability = 0.005
	// gatedLogOdds is the evidence of a window that the gate kept from the network.
	gatedLogOdds = -5

	// The network ignores gain, so the noise or the atrial waves of a
	// standstill can look like VF to it. Evidence is therefore lowered, by up to
	// faintLogOdds, as the activity falls from faintShare of the usual height of
	// the beats to half that. Coarse VF has about 0.15.
	faintShare   = 0.09
	faintLogOdds = 7
	sureLogOdds  = 4.5
	// The usual size follows organised rhythm by these factors a step: slowly
	// up, so that artefact cannot make a later VF look faint.
	sizeRise, sizeFall = 1.02, 0.7
	confident          = 0.9
)

// Evidence is what one step's windows say.
type Evidence struct {
	// LogOdds is for VF against an organised rhythm, and near 0 under artefact.
	LogOdds float64
	// Lasting is the same with rapid VT on the side of VF. It is no recovery from VF, whose broad waves can look like it.
	Lasting float64
	// Lost is set if no lead was readable.
	Lost bool
	// Pulse is set by the caller if another sensor showed a steady pulse during the windows.
	Pulse bool
}

// A Judge weighs one patient's leads.
type Judge struct {
	network    *Network
	usualSizes []float32
}

// NewJudge returns a judge of so many leads.
func NewJudge(network *Network, leads int) *Judge {
	return &Judge{network: network, usualSizes: make([]float32, leads)}
}

// Weigh averages over the leads, each by how likely it is to show any rhythm.
// Unless thorough is set, the network runs only if a lead passes the gate.
func (j *Judge) Weigh(windows []Window, thorough bool) Evidence {
	readable := false
	for i, w := range windows {
		if !w.Readable {
			continue
		}
		readable = true
		if thorough {
			break
		}
		shape := ShapeOf(w.Samples)
		if thorough = shape == Suspicious; shape == Spiky {
			j.followSize(i, w.Span)
		}
	}
	if !readable {
		return Evidence{Lost: true}
	}
	if !thorough {
		return Evidence{LogOdds: gatedLogOdds, Lasting: gatedLogOdds}
	}

	var sum, lasting, weights float64
	var size, usualSize float32
	for i, w := range windows {
		if !w.Readable {
			continue
		}
		p := j.network.classify(w.Samples)
		if p[organised] > confident || p[fibrillating] > confident && j.usualSizes[i] == 0 {
			j.followSize(i, w.Span)
		}
		weight := 1 - p[unreadable] + minProbability
		sum += weight * math.Log((1-p[organised]-p[rapidVT]+minProbability)/(1-p[fibrillating]+minProbability))
		lasting += weight * math.Log((1-p[organised]+minProbability)/(1-p[fibrillating]-p[rapidVT]+minProbability))
		weights += weight
		size, usualSize = max(size, activity(w.Samples)), max(usualSize, j.usualSizes[i])
	}
	faintness := min(1, max(0, 2-2*float64(size)/(faintShare*float64(usualSize)+1e-30)))
	// A confident network is not overruled: fine VF must still alarm.
	lowered := func(logOdds float64) float64 {
		return logOdds - faintness*min(faintLogOdds, 2*max(0, sureLogOdds-logOdds))
	}
	return Evidence{LogOdds: lowered(sum / weights), Lasting: lowered(lasting / weights)}
}

func (j *Judge) followSize(lead int, size float32) {
	usual := j.usualSizes[lead]
	if usual == 0 {
		usual = size
	}
	j.usualSizes[lead] = min(max(size, usual*sizeFall), usual*sizeRise)
}
