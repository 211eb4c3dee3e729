// Package af finds atrial fibrillation in a stream of beats, and in the signal around them if
// there is one.
//
//	beats --> rows of features --> interval network --+
//	  |                                               +--> evidence per beat --> decoder --> episodes
//	leads --> averaged beats ----> atrial network ----+
//
// Every few seconds both networks judge the recent beats. A beat's evidence is the mean of the
// judgements made while it was recent, so it reflects the rhythm before and after it.
package af

import "math"

const (
	// The networks run after so many seconds or beats, whichever comes first.
	hopSeconds = 5
	hopBeats   = 12
	// A beat collects judgements until it is so many seconds or beats old.
	settleSeconds = 15
	settleBeats   = 32
	// While AF goes on, a beat with this much evidence and so many beats after it settles at once,
	// so that an alarm which waits for 30 s of AF need not wait longer.
	sureLogOdds = 2
	sureBeats   = 2

	// GapSeconds without a beat that can be judged end an episode.
	GapSeconds = 20
	// LookAheadSeconds is the longest that a change of rhythm can take to be reported.
	LookAheadSeconds = GapSeconds + hopSeconds + settleSeconds + undecidedSeconds
)

// Detector follows one patient.
type Detector struct {
	networks *Networks
	leads    []*Lead

	history Intervals
	window  window
	decoder decoder

	judgedAt   float64
	reportedTo float64
	// Beats from ignoreFrom to ignoreTo are not to be trusted.
	ignoreFrom, ignoreTo float64
}

// NewDetector returns a detector that calls report when an episode opens, grows or closes.
// The caller feeds the leads, of which there may be none.
func NewDetector(networks *Networks, leads []*Lead, report func(Episode)) *Detector {
	return &Detector{networks: networks, leads: leads, decoder: decoder{report: report}}
}

// Add takes the next beat.
func (d *Detector) Add(beat Beat) {
	w := &d.window
	if !(beat.RR > 0) || beat.RR > GapSeconds || beat.T >= d.ignoreFrom && beat.T-beat.RR < d.ignoreTo {
		return
	}
	if beat.T > d.Deadline() {
		d.Finish(true)
	}
	if w.count == 0 {
		d.judgedAt = beat.T - beat.RR
		d.decoder.start(d.judgedAt)
	}
	w.push(beat, d.history.Add(beat.RR, beat.Ventricular))
	if beat.T-d.judgedAt < hopSeconds && w.count-w.judged < hopBeats {
		return
	}
	d.judge()
	for w.settled < w.count && d.ripe(w.settled) {
		d.settle()
	}
	if e := d.decoder.episode; e.Open && e.End > d.reportedTo {
		d.reportedTo = e.End
		d.decoder.report(e)
	}
}

// Deadline is the time by which another beat must come. After it, call Finish.
func (d *Detector) Deadline() float64 {
	if d.window.count == 0 {
		return math.Inf(1)
	}
	return d.window.beats[d.window.count-1].T + GapSeconds
}

// Ignore discards the beats between two times, of which the second may be infinite until it is
// known. It replaces the stretch given before.
func (d *Detector) Ignore(from, to float64) {
	d.ignoreFrom, d.ignoreTo = from, to
	w := &d.window
	for w.count > w.settled && w.beats[w.count-1].T >= from && w.beats[w.count-1].T < to {
		w.count--
	}
	w.judged = min(w.judged, w.count)
}

// Finish decides all that is pending and closes any episode. The next beat is a cold start.
func (d *Detector) Finish(cut bool) {
	w := &d.window
	if w.judged < w.count {
		d.judge()
	}
	for w.settled < w.count {
		d.settle()
	}
	d.decoder.finish(cut)
	d.history, w.count, w.judged, w.settled = Intervals{}, 0, 0, 0
}

func (d *Detector) judge() {
	w := &d.window
	if d.decoder.episode.Open || w.suspect(w.judged) || !w.steady() {
		d.networks.judge(w, d.leads)
	} else {
		w.dismissFresh()
	}
	d.judgedAt, w.judged = w.beats[w.count-1].T, w.count
}

func (d *Detector) ripe(i int) bool {
	w := &d.window
	later := w.count - 1 - i
	return later >= settleBeats || d.judgedAt-w.beats[i].T >= settleSeconds ||
		d.decoder.sure() && later >= sureBeats && w.opinions[i].logOdds() >= sureLogOdds
}

func (d *Detector) settle() {
	w := &d.window
	d.decoder.add(w.beats[w.settled], w.opinions[w.settled].logOdds())
	w.settled++
}
