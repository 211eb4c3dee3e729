package morphology

import "github.com/ecgflow/ecgflow/internal/detect/frontend"

const (
	// FrameSamples is how many samples of a window one frame of output covers.
	FrameSamples = 4
	// Frames is the number of frames in a window.
	Frames = WindowSamples / FrameSamples
	// FrameSeconds is the time from one frame to the next.
	FrameSeconds = float64(FrameSamples) / frontend.RateHz
)

// An Output is one of the things of which the network gives the log odds in each frame.
type Output int

// The outputs.
const (
	QRS         Output = iota // a complex peaks within 50 ms
	Ventricular               // if so, it began in a ventricle, and not by pacing
	Paced                     // if so, a pacemaker caused it
	Spike                     // a pacing spike lies within 50 ms
	PWave                     // a P wave peaks within 50 ms
	Quiet                     // within QuietSeconds there is no complex or VF, and no artefact that could hide one
	Outputs
)

// QuietSeconds is how far Quiet looks to each side.
const QuietSeconds = 0.75
