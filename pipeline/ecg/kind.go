// Package ecg defines what flows along the edges of a pipeline: blocks of
// samples, and the events found in them.
//
// All times are seconds from the start of the patient's stream.
package ecg

import "strings"

// Kind is a set of the things that an edge can carry.
type Kind uint32

// The kinds. The first four are streams of samples, the rest are events.
const (
	Signal Kind = 1 << iota // ECG leads, in mV
	Motion                  // acceleration, in g
	Pulse                   // a photoplethysmogram
	Other                   // any other channel
	Beats
	Episodes
	Qualities
	WaveBounds
	Measurements
	Alerts

	Samples = Signal | Motion | Pulse | Other
	Events  = Beats | Episodes | Qualities | WaveBounds | Measurements | Alerts
)

var kindNames = [...]string{"signal", "motion", "pulse", "other", "beats", "episodes", "quality", "waves", "measurements", "alerts"}

// String lists the kinds in the set, as in "signal, beats".
func (k Kind) String() string {
	var names []string
	for bit, name := range kindNames {
		if k&(1<<bit) != 0 {
			names = append(names, name)
		}
	}
	if names == nil {
		return "nothing"
	}
	return strings.Join(names, ", ")
}
