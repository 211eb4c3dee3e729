package af

import (
	"cmp"
	"math"
	"slices"

	"github.com/ecgflow/ecgflow/internal/dsp"
)

const (
	// ProfileSeconds is the stretch of rhythm that a profile sums up.
	ProfileSeconds = 15
	// ProfileSize is the length of a Profile.
	ProfileSize = shapeValues + profileFigures

	shapeValues     = profileChannels * profileSamples
	profileChannels = 2*groupChannels + 1
	profileFigures  = residualLags + 2*quartiles + 2

	groupChannels = 3
	groupBeats    = 12
	fewestBeats   = 4
	residualLags  = 16
	quartiles     = 3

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
// First come the channels, each over the stretch around a beat: the mean, its share of mean and
// deviation together, and the deviation, of the late beats and then of the early ones; and the
// share of late beats still in a T wave. Then come the figures: the autocorrelation of the late
// beats' residual, the quartiles of how well single beats of each group match the rest, the number
// of beats, and the late beats' interval.
type Profile [ProfileSize]float32

func (p *Profile) channel(i int) *shape { return (*shape)(p[i*profileSamples:]) }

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

	*profile = Profile{}
	p.late.draw(profile, 0, qrs)
	p.early.draw(profile, groupChannels, qrs)
	for _, b := range late {
		hidden := int(samplesBefore - (b.rr-tWaveSeconds)*RateHz)
		for i := range min(hidden, profileSamples) {
			profile.channel(profileChannels - 1)[i] += 1 / float32(size)
		}
	}
	figures := profile[shapeValues:]
	p.late.residualAutocorrelation(late, figures[:residualLags])
	p.late.agreement(late, figures[residualLags:])
	p.early.agreement(early, figures[residualLags+quartiles:])
	figures[profileFigures-2] = float32(size) / groupBeats
	figures[profileFigures-1] = float32(math.Log(min(late[size/2].rr, longestRRSeconds) / typicalRRSeconds))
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
