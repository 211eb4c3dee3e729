package fibrillation

// The tracker is two cumulative sums (Page, Biometrika 41, 1954): one of the
// evidence for VF, which opens an episode, and one against, which closes it.
// Each bound is dated back to where its sum left zero.
const (
	// An episode opens when the log odds above onsetDrift add up to onsetSum.
	onsetDrift = 0.5
	onsetSum   = 6

	// A run of flutter often stops by itself, but VF that has lasted stops only
	// with a shock, and until then is hidden by compressions and handling. So
	// closing needs more, and clearer, organised rhythm as an episode ages.
	youngDrift, youngSum = 0, 6
	oldDrift, oldSum     = 1.5, 20
	oldSeconds           = 30

	// supportLogOdds is the least evidence that extends an episode.
	supportLogOdds = 0
	// An episode is cut after so long without a readable lead, or without support.
	maxLostSeconds        = 8
	maxUnsupportedSeconds = 45

	// A window speaks for VF once about this much of it is VF.
	decisiveSeconds = 2.4
	// StartLagSeconds is how far a clear VF has gone when its episode opens.
	StartLagSeconds = 5
)

// An Episode is a stretch of VF. While it is open, End is how far it is confirmed.
type Episode struct {
	Start, End float64
	Open       bool
	// Cut is set if it closed without an organised rhythm having returned.
	Cut bool
}

// A Tracker turns evidence into episodes. The zero value is ready.
type Tracker struct {
	episode      Episode
	sum          float64
	lastReadable float64
	lastSupport  float64
}

// Watching reports whether a decision is under way, for which windows should bypass the gate.
func (t *Tracker) Watching() bool { return t.episode.Open || t.sum > 0 }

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
	if t.sum == 0 {
		t.episode.Start = max(now-decisiveSeconds-StepSeconds/2, t.episode.End)
	}
	if t.sum = max(0, t.sum+e.LogOdds-onsetDrift); t.sum < onsetSum {
		return false
	}
	t.sum, t.episode.Open, t.episode.Cut = 0, true, false
	t.extend(now)
	return true
}

func (t *Tracker) follow(now float64, e Evidence) (changed bool) {
	age := min(1, (t.episode.End-t.episode.Start)/oldSeconds)
	if !e.Lost {
		t.sum = max(0, t.sum-e.LogOdds-(youngDrift+age*(oldDrift-youngDrift)))
	}
	switch {
	case !e.Lost && t.sum == 0 && e.LogOdds > supportLogOdds:
		t.extend(now)
	case t.sum >= youngSum+age*(oldSum-youngSum):
		t.sum, t.episode.Open = 0, false
	case now-t.lastReadable > maxLostSeconds || now-t.lastSupport > maxUnsupportedSeconds:
		t.sum, t.episode.Open, t.episode.Cut = 0, false, true
	default:
		return false
	}
	return true
}

func (t *Tracker) extend(now float64) {
	t.lastSupport = now
	t.episode.End = now - (WindowSeconds - decisiveSeconds) + StepSeconds/2
}

// Finish cuts the open episode, if any, where the stream ends. It lasts to the
// end unless the signal was lost or the rhythm had begun to look organised.
func (t *Tracker) Finish(end float64) (episode Episode, wasOpen bool) {
	if !t.episode.Open {
		return Episode{}, false
	}
	if t.sum == 0 && end-t.lastReadable < 2*StepSeconds {
		t.episode.End = end
	}
	t.episode.Open, t.episode.Cut = false, true
	return t.episode, true
}
