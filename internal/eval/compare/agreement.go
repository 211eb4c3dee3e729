package compare

import (
	"math"

	"gonum.org/v1/gonum/stat"
)

const heartRateSeconds = 10.0

// An Agreement is that of Bland and Altman (Lancet 327, 1986): the mean
// difference between paired readings, and the limits that hold 95 % of them.
type Agreement struct {
	Pairs int     `json:"pairs"`
	Bias  float64 `json:"bias"`
	SD    float64 `json:"sd"`
	Lower float64 `json:"lower_limit"`
	Upper float64 `json:"upper_limit"`

	means, differences []float64
}

func (a *Agreement) add(device, reference float64) {
	a.means, a.differences = append(a.means, (device+reference)/2), append(a.differences, device-reference)
}

// done returns nil if there are too few pairs for a deviation.
func (a *Agreement) done() *Agreement {
	if a.Pairs = len(a.means); a.Pairs < 2 {
		return nil
	}
	a.Bias, a.SD = stat.MeanStdDev(a.differences, nil)
	a.Lower, a.Upper = a.Bias-1.96*a.SD, a.Bias+1.96*a.SD
	return a
}

// heartRates compares what each would display: from all its own beats, paired or not, by its own clock.
func heartRates(device, reference *Recording, c clock, overlap span) *Agreement {
	var a Agreement
	length := min(heartRateSeconds, math.Floor((overlap.end-overlap.start)/2))
	for start := overlap.start; length > 0 && start+length <= overlap.end; start += length {
		window := span{start, start + length}
		d, r := heartRate(c.device(window).beats(device.Beats)), heartRate(window.beats(reference.Beats))
		if d > 0 && r > 0 {
			a.add(d, r)
		}
	}
	return a.done()
}

func heartRate(beats []Beat) float64 {
	var count, seconds float64
	for _, b := range beats {
		if b.RR > 0 {
			count, seconds = count+1, seconds+b.RR
		}
	}
	if count == 0 {
		return 0
	}
	return 60 * count / seconds
}

// intervals compares the intervals whose both ends are paired, so it shows timing, not detection.
func intervals(p *pairing) *Agreement {
	var a Agreement
	for k, d := range p.device {
		if r := p.reference[k]; d.RR > 0 && r.RR > 0 && math.Abs(d.RR*p.clock.pace-r.RR) < 2*pairSeconds {
			a.add(1000*d.RR, 1000*r.RR)
		}
	}
	return a.done()
}
