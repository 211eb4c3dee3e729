package rhythm

import "github.com/ecgflow/ecgflow/pipeline/ecg"

// The measurements that operators make for one another's decisions.
const (
	// NoQRS describes the latest part of a long interval without a beat. Its Value is the
	// probability that the ventricles were still, and its Text says what else the leads show.
	NoQRS = "no_qrs"
	// Pulse is one pulse of a photoplethysmogram or of arterial pressure.
	Pulse = "pulse"
	// Pulseless says that such a channel is readable and has had no pulse for Span seconds.
	Pulseless = "pulseless"
)

// TransitSeconds is the longest that a beat's pulse takes to reach a sensor and show there.
const TransitSeconds = 0.8

// Pulses remembers the last pulses of a patient's channels. The zero value is ready, and
// until it is given a pulse it supports and vetoes nothing.
type Pulses struct{ channels []pulseChannel }

type pulseChannel struct {
	name           string
	times          [48]float64 // a ring
	count          int
	pulselessUntil float64
}

// Update takes any measurement, and reports whether it is about a pulse.
func (p *Pulses) Update(m ecg.Measurement) bool {
	if m.Name != Pulse && m.Name != Pulseless {
		return false
	}
	i := 0
	for i < len(p.channels) && p.channels[i].name != m.Lead {
		i++
	}
	if i == len(p.channels) {
		p.channels = append(p.channels, pulseChannel{name: m.Lead})
	}
	if c := &p.channels[i]; m.Name == Pulseless {
		c.pulselessUntil = m.T
	} else {
		c.times[c.count%len(c.times)] = m.T
		c.count++
	}
	return true
}

// between returns the pulses after from and up to to, and the longest time without one there.
func (c *pulseChannel) between(from, to float64) (count int, longest float64) {
	next := to
	for i := c.count - 1; i >= max(0, c.count-len(c.times)); i-- {
		t := c.times[i%len(c.times)]
		if t <= from {
			break
		}
		if t <= to {
			count, longest, next = count+1, max(longest, next-t), t
		}
	}
	return count, max(longest, next-from)
}

// Count returns the most pulses that a channel had after from and up to to.
func (p *Pulses) Count(from, to float64) (most int) {
	for i := range p.channels {
		count, _ := p.channels[i].between(from, to)
		most = max(most, count)
	}
	return most
}

// Steady reports whether a channel had two pulses or more between two seconds, and was never longer than gap without one.
func (p *Pulses) Steady(from, to, gap float64) bool {
	for i := range p.channels {
		if count, longest := p.channels[i].between(from, to); count >= 2 && longest <= gap {
			return true
		}
	}
	return false
}

// Lost reports whether a channel was plainly without a pulse at second t or later.
func (p *Pulses) Lost(t float64) bool {
	for i := range p.channels {
		if until := p.channels[i].pulselessUntil; until > 0 && until >= t {
			return true
		}
	}
	return false
}
