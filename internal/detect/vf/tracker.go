package vf

import (
	"github.com/ecgflow/ecgflow/internal/rhythm"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// The tracker keeps cumulative sums of log odds (Page, Biometrika 41, 1954),
// and dates each bound back to where a sum left zero. Its constants were chosen
// on out-of-fold results for cudb and vfdb.
const (
	// An episode opens when the log odds above onsetDrift add up to onsetSum.
	onsetDrift = 1
	onsetSum   = 6
	// A stream often begins with the electrodes being put on.
	settlingSeconds, settlingDrift = 7.5, 2
	// Beside a steady pulse, the last two windows must also be this clear.
	clearLogOdds = 4.5

	// It closes when those below a drift add up to a sum. A run of flutter often
	// stops by itself, but VF that has lasted stops only with a shock, and until
	// then is hidden by compressions and handling. So closing needs more, and
	// clearer, organised rhythm as an episode ages.
	youngDrift, youngSum = 1, 6
	oldDrift, oldSum     = -3, 25
	oldSeconds           = 30
	// The last window must itself be below this, so that noise never counts as recovery.
	endedLogOdds = -1.5

	// Some patients' own rhythm, broad and fast, never scores as clearly
	// organised. The closing drift rises by as much as theirs falls short.
	habitSteps      = 150
	maxHabitLogOdds = 1

	// Its end advances under artefact too, and stops where the log odds fell
	// below doubtDrift, until they have been made up for.
	doubtDrift = -0.5

	// An episode is cut after so long without a readable lead, or in doubt.
	maxLostSeconds  = 8
	maxDoubtSeconds = 300

	// A window speaks for VF once about this much of it is VF.
	decisiveSeconds = 2.4
	// StartLagSeconds is how far a clear VF has gone when its episode opens.
	StartLagSeconds = 5
)

// An Episode is a stretch of VF, in seconds since the first sample.
type Episode = ecg.Episode

// A Tracker turns evidence into episodes. The zero value is ready.
type Tracker struct {
	episode      Episode
	onset        float64 // where the opening sum left zero
	opening      float64
	previous     float64 // the log odds of the step before
	vetoed       bool
	closing      float64
	doubt        float64
	habit        float64 // mean log odds outside episodes, above those of a clear rhythm
	lastReadable float64
}

// Watching reports whether a decision is under way, for which windows should bypass the gate.
func (t *Tracker) Watching() bool { return t.episode.Open || t.opening > 0 }

// Vetoed reports whether only a steady pulse kept the last step from opening an episode, and when that would have begun.
func (t *Tracker) Vetoed() (onset float64, vetoed bool) { return t.onset, t.vetoed }

// Add takes the evidence of the windows that end at now, and returns the
// episode if it has opened, grown or closed.
func (t *Tracker) Add(now float64, e Evidence) (episode Episode, changed bool) {
	if !e.Lost {
		t.lastReadable = now
	}
	if t.episode.Open {
		changed = t.follow(now, e)
	} else {
		changed = t.await(now, e)
	}
	return t.episode, changed
}

func (t *Tracker) await(now float64, e Evidence) (opened bool) {
	if t.opening == 0 {
		t.onset = now - decisiveSeconds - StepSeconds/2
	}
	drift := float64(onsetDrift)
	if now < settlingSeconds {
		drift = settlingDrift
	}
	t.opening = max(0, t.opening+e.LogOdds-drift)
	if t.opening == 0 && !e.Lost {
		t.habit += (max(0, e.LogOdds-gatedLogOdds) - t.habit) / habitSteps
	}
	t.vetoed = t.opening >= onsetSum && e.Pulse && min(e.LogOdds, t.previous) < clearLogOdds
	if t.previous = e.LogOdds; t.opening < onsetSum || t.vetoed {
		t.opening = min(t.opening, onsetSum)
		return false
	}
	t.opening, t.closing, t.doubt = 0, 0, 0
	t.confirm(now)
	return true
}

func (t *Tracker) follow(now float64, e Evidence) (changed bool) {
	age := min(1, (t.episode.End-t.episode.Start)/oldSeconds)
	logOdds := e.LogOdds + age*(e.Lasting-e.LogOdds)
	if !e.Lost {
		drift := youngDrift + age*(oldDrift-youngDrift) + min(t.habit, maxHabitLogOdds)
		t.closing = max(0, t.closing+drift-logOdds)
		t.doubt = max(0, t.doubt+age*doubtDrift-logOdds)
	}
	if changed = !e.Lost && t.doubt == 0; changed {
		t.confirm(now)
	}
	switch {
	case t.closing >= youngSum+age*(oldSum-youngSum) && logOdds < endedLogOdds:
		rhythm.Close(&t.episode, false)
	case now-t.lastReadable > maxLostSeconds || now-t.episode.End > maxDoubtSeconds:
		rhythm.Close(&t.episode, true)
	default:
		return changed
	}
	return true
}

func (t *Tracker) confirm(now float64) {
	rhythm.Extend(&t.episode, ecg.VF, t.onset, now-(WindowSeconds-decisiveSeconds)+StepSeconds/2)
}

// Finish cuts the open episode, if any, where the stream ends. It lasts to the
// end unless the signal was lost or the rhythm had begun to look organised.
func (t *Tracker) Finish(end float64) (episode Episode, wasOpen bool) {
	if !t.episode.Open {
		return Episode{}, false
	}
	if t.closing < youngSum && end-t.lastReadable < 2*StepSeconds {
		t.episode.End = end
	}
	rhythm.Close(&t.episode, true)
	return t.episode, true
}
