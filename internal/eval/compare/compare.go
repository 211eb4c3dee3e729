// Package compare judges an ECG device against a reference, by the measures of
// Ferretti (2022): agreement of heart rate, spectral percentiles, signal-to-noise
// ratio, and the difference between beats.
//
// Departures: the recordings are aligned automatically; spectra are Welch
// averages, not one FFT; and the beats compared are medians, not picked by eye.
package compare

import (
	"fmt"
	"math"
)

// A Recording is one lead with the beats found in it.
type Recording struct {
	Name, Lead string
	Rate       float64   // hertz
	Samples    []float32 // millivolts, NaN in gaps
	Beats      []Beat
	// Uncalibrated marks samples that only look like millivolts.
	Uncalibrated bool
}

// A Beat has a time and the interval before it, in seconds. RR is 0 where unknown.
type Beat struct{ T, RR float64 }

func (r *Recording) seconds() float64 { return float64(len(r.Samples)) / r.Rate }

// between returns the samples from one time to another, as far as there are any.
func (r *Recording) between(start, end float64) []float32 {
	index := func(t float64) int { return int(min(max(math.Round(t*r.Rate), 0), float64(len(r.Samples)))) }
	return r.Samples[index(start):index(max(start, end))]
}

// A Result is a comparison. Differences are device minus reference. A part is
// nil where it could not be measured, and a note then says why.
type Result struct {
	Device    Side            `json:"device"`
	Reference Side            `json:"reference"`
	Alignment *Alignment      `json:"alignment"`
	HeartRate *Agreement      `json:"heart_rate_bpm"`
	RR        *Agreement      `json:"rr_ms"`
	Beat      *BeatDifference `json:"beat"`
	Notes     []string        `json:"notes"`
}

// A Side is what is measured on one recording, within the time that both cover if they align.
type Side struct {
	Name     string    `json:"name"`
	Lead     string    `json:"lead"`
	Rate     float64   `json:"rate_hz"`
	Seconds  float64   `json:"seconds"`
	Beats    int       `json:"beats"`
	Spectrum *Spectrum `json:"spectrum"`

	strip []float32 // a few seconds to look at
}

// Compare measures device against reference. If offset is not nil, it is about
// the reference's time at the device's first sample, and no other is sought.
func Compare(device, reference Recording, offset *float64) *Result {
	r := &Result{Notes: []string{}}
	whole := func(rec Recording) span { return span{0, rec.seconds()} }
	inDevice, inReference := whole(device), whole(reference)
	deviceBeats, referenceBeats := device.Beats, reference.Beats

	found, problem := align(&device, &reference, offset)
	if problem != "" {
		r.Notes = append(r.Notes, problem)
	}
	if found != nil {
		deviceBeats, referenceBeats = found.device, found.reference
	}
	if r.Beat = compareBeats(medianBeat(&device, deviceBeats), medianBeat(&reference, referenceBeats)); r.Beat == nil {
		r.Notes = append(r.Notes, "Beats are not compared: a recording has no whole beat.")
	} else if r.Beat.Inverted {
		r.Notes = append(r.Notes, "The device's lead is inverted. Its beat is turned over before it is compared.")
	}
	if found != nil {
		if r.Beat != nil {
			found.clock.offset += r.Beat.shift // the detector may mark different peaks in the two leads
		}
		inDevice, inReference = found.clock.overlap(&device, &reference)
		r.Alignment = found.describe(inReference)
		r.HeartRate = heartRates(&device, &reference, found.clock, inReference)
		r.RR = intervals(found)
	}
	highest := min(device.Rate, reference.Rate) / 2
	r.Device, r.Reference = r.side(&device, inDevice, highest), r.side(&reference, inReference, highest)
	return r
}

func (r *Result) side(rec *Recording, within span, highestHz float64) Side {
	middle := max(within.start, (within.start+within.end-stripSeconds)/2)
	s := Side{
		Name: rec.Name, Lead: rec.Lead, Rate: rec.Rate, Seconds: rec.seconds(),
		Beats:    len(within.beats(rec.Beats)),
		Spectrum: spectrum(rec.between(within.start, within.end), rec.Rate, highestHz),
		strip:    rec.between(middle, min(middle+stripSeconds, within.end)),
	}
	if rec.Uncalibrated {
		r.Notes = append(r.Notes, rec.Name+" is in raw counts, so its millivolts and the gain are arbitrary.")
	}
	if s.Spectrum == nil {
		r.Notes = append(r.Notes, fmt.Sprintf("%s has no spectrum: it is flat, or has no %g s without a gap.", rec.Name, spectrumSeconds))
	}
	return s
}
