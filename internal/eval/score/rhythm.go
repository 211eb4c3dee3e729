package score

import (
	"math"
	"slices"
)

const (
	// VFWindowSeconds is the length of the windows in which VF is scored.
	VFWindowSeconds = 4
	// VFEpisodeSeconds is the length from which a reference episode must raise an alert.
	VFEpisodeSeconds = 10
)

// VFWindows scores consecutive windows against the detector's vf episodes.
// Windows that straddle a bound of VF, or touch VT or noise, are left out.
func VFWindows(reference *Reference, episodes Spans) Counts {
	var c Counts
	truth, unclear := reference.VF(), reference.Rhythm("(VT", "(NOISE")
	for start := 0.0; start+VFWindowSeconds <= reference.Seconds; start += VFWindowSeconds {
		window := Span{start, start + VFWindowSeconds}
		inVF := truth.Overlap(window)
		if unclear.Overlap(window) > 0 || inVF > 0 && inVF < VFWindowSeconds {
			continue
		}
		c.Count(inVF > 0, MostlyIn(window, episodes))
	}
	return c
}

// MostlyIn reports whether more than half of window lies in the episodes.
func MostlyIn(window Span, episodes Spans) bool {
	return episodes.Overlap(window) > window.Seconds()/2
}

// Catch is the fate of one reference episode of VF.
type Catch struct {
	Episode Span
	Caught  bool
	// Delay is from the onset to the first alert within the episode. It is NaN
	// if there was none, as when the alarm was already sounding at the onset.
	Delay float64
}

// VFAlerts judges each reference episode of VFEpisodeSeconds or more. alerts
// holds the times, in order, at which vf alerts fired.
//
// An episode that is open at the onset counts only after an alert: its start is
// placed in hindsight, so alone it does not show that anyone was told.
func VFAlerts(reference *Reference, alerts []float64, episodes Spans) []Catch {
	var catches []Catch
	for _, truth := range reference.VF() {
		if truth.Seconds() < VFEpisodeSeconds {
			continue
		}
		c := Catch{Episode: truth, Delay: math.NaN()}
		next, _ := slices.BinarySearch(alerts, truth.Start)
		if next < len(alerts) && alerts[next] <= truth.End {
			c.Caught, c.Delay = true, alerts[next]-truth.Start
		} else if next > 0 && episodes.Contains(truth.Start) {
			c.Caught = true
		}
		catches = append(catches, c)
	}
	return catches
}

// AF scores af episodes by time, in seconds, against "(AFIB". Flutter is left out.
func AF(reference *Reference, episodes Spans) Counts {
	var c Counts
	truth := reference.Rhythm("(AFIB")
	for _, span := range truth {
		called := episodes.Overlap(span)
		c.TP, c.FN = c.TP+called, c.FN+max(0, span.Seconds()-called)
	}
	for _, span := range (Spans{{0, reference.Seconds}}).Without(reference.Rhythm("(AFIB", "(AFL")) {
		called := episodes.Overlap(span)
		c.FP, c.TN = c.FP+called, c.TN+max(0, span.Seconds()-called)
	}
	return c
}

// AlarmConfirmed reports whether one of the episodes backs the alarm that a
// bedside monitor raised at second 300 of a Challenge 2015 record.
func AlarmConfirmed(episodes Spans) bool { return episodes.Overlap(Span{284, 300}) > 0 }
