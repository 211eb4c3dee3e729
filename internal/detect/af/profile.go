package af

import (
	"cmp"
	"math"
	"slices"
	"unsafe"

	"github.com/ecgflow/ecgflow/internal/detect/features"
	"github.com/ecgflow/ecgflow/internal/dsp"
)

const (
	// ProfileSeconds is the stretch of rhythm that a profile sums up.
	ProfileSeconds = 15
	// ProfileSize is the length of a Profile.
	ProfileSize = int(unsafe.Sizeof(Profile{}) / features.Bytes)

	groupBeats   = 12
	fewestBeats  = 4
	residualLags = 16
	quartiles    = 3

	// The P wave lies between these samples: 300 to 60 ms before the beat.
	pFirst, pEnd = 12, 31
	// tWaveSeconds after a beat, its T wave still hides the atria.
	tWaveSeconds = 0.38
)

// Beat is what AF detection needs to know of a beat. RR is the time since the previous one, or 0
// if that is unknown.
type Beat struct {
	T, RR       float64
	Ventricular bool
}

// Profile describes the atrial activity in one lead to the atrial network, whatever the gain.
//
// Beats are aligned and averaged as in average beat subtraction (Slocum et al., J Electrocardiol
// 25(1), 1992): a P wave survives the averaging, and f-waves remain in the residual. Unlike there,
// beats after long and after short intervals are averaged apart. Amid ectopy the former are the
// sinus beats, and in fast AF only they are clear of the previous T wave.
//
// Trained models rely on the order and values of the fields: see featureVersion.
type Profile struct {
	channels profileChannels
	figures  profileFigures
}

// profileChannels each run over the stretch around a beat.
type profileChannels struct {
	late, early groupChannels // the beats after long intervals, and after short ones
	inTWave     shape         // the share of late beats that are still in the previous T wave
}

// groupChannels describe the slope of the signal in a group of beats.
type groupChannels struct {
	mean        shape // relative to the QRS complex
	consistency shape // the mean relative to the deviation
	deviation   shape // from the mean, relative to the QRS complex
}

type profileFigures struct {
	residualAutocorrelation [residualLags]float32 // of the late beats, without their mean
	lateAgreement           [quartiles]float32    // of how well each beat's P wave matches the others'
	earlyAgreement          [quartiles]float32
	groupSize               float32 // as a share of groupBeats
	lateRR                  float32 // the logarithm of the late beats' median interval
}

type shape = [profileSamples]float32

type alignedBeat struct {
	rr    float64
	slope *shape
}

// Profiler is the scratch memory for making profiles. The zero value is ready.
type Profiler struct {
	slopes      [windowBeats]shape
	aligned     [windowBeats]alignedBeat
	late, early average
}

// Describe sums up the last ProfileSeconds of the beats, and reports whether the lead showed enough of them.
func (p *Profiler) Describe(lead *Lead, beats []Beat, profile *Profile) bool {
	aligned := p.align(lead, beats)
	if len(aligned) < fewestBeats {
		return false
	}
	slices.SortStableFunc(aligned, func(a, b alignedBeat) int { return cmp.Compare(b.rr, a.rr) })
	size := min(len(aligned)*3/5+1, groupBeats)
	late, early := aligned[:size], aligned[len(aligned)-size:]
	p.late.of(late)
	p.early.of(early)
	low, high := dsp.MinMax(p.late.mean[pEnd:])
	qrs := high - low
	if !(qrs > 1e-6) {
		return false
	}

	channels, figures := &profile.channels, &profile.figures
	p.late.describe(&channels.late, qrs)
	p.early.describe(&channels.early, qrs)
	channels.inTWave = shape{}
	for _, b := range late {
		hidden := int(samplesBefore - (b.rr-tWaveSeconds)*RateHz)
		for i := range min(hidden, profileSamples) {
			channels.inTWave[i] += 1 / float32(size)
		}
	}
	p.late.residualAutocorrelation(late, figures.residualAutocorrelation[:])
	p.late.agreement(late, figures.lateAgreement[:])
	p.early.agreement(early, figures.earlyAgreement[:])
	figures.groupSize = float32(size) / groupBeats
	figures.lateRR = float32(math.Log(min(late[size/2].rr, longestRRSeconds) / typicalRRSeconds))
	return true
}

func (p *Profiler) align(lead *Lead, beats []Beat) []alignedBeat {
	aligned := p.aligned[:0]
	for _, b := range slices.Backward(beats) {
		if b.T < beats[len(beats)-1].T-ProfileSeconds || len(aligned) == len(p.slopes) {
			break
		}
		if slope := &p.slopes[len(aligned)]; !b.Ventricular && b.RR > 0 && lead.slopeAround(b.T, slope) {
			aligned = append(aligned, alignedBeat{b.RR, slope})
		}
	}
	return aligned
}
