// Package rate has the operator that watches the intervals between beats.
package rate

import (
	"math"

	"github.com/ecgflow/ecgflow/internal/rhythm"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// Components returns the operator rate.
func Components() pipeline.Registry {
	return pipeline.Registry{pipeline.DefineOperator(pipeline.Spec{
		Type: "rate", Needs: ecg.Beats, Accepts: ecg.Qualities | ecg.Episodes, Makes: ecg.Episodes | ecg.Measurements,
		Finds: pipeline.Finds(ecg.Asystole, ecg.Pause, ecg.Brady, ecg.Tachy, ecg.NoBeats),
		Help: "Measures `heart_rate`, and finds `brady`, `tachy`, `pause` and `asystole`. Give it `quality` and `vf` as inputs, " +
			"so that lost signal and VF are none of these. " +
			"Asystole is a flat signal after a steady rhythm; any other 15 s without a beat is `no_beats`.",
	}, open)}
}

type settings struct {
	Brady    float64          `yaml:"brady" default:"40" min:"0" help:"Bradycardia is a rate below this, in beats a minute."`
	Tachy    float64          `yaml:"tachy" default:"140" min:"1" help:"Tachycardia is a rate above this."`
	Pause    pipeline.Seconds `yaml:"pause" default:"2s" min:"500ms" help:"The shortest interval that is a pause."`
	Asystole pipeline.Seconds `yaml:"asystole" default:"4s" min:"3s" max:"15s" help:"The shortest time without a beat that is asystole."`
	Every    pipeline.Seconds `yaml:"every" default:"2s" min:"0" help:"The least time between two heart_rate measurements."`
}

func (s *settings) Check() error {
	if s.Brady >= s.Tachy {
		return pipeline.Invalid("brady", "%g must be below tachy, which is %g", s.Brady, s.Tachy)
	}
	return nil
}

const (
	// noBeatsSeconds is how long beats may be absent from a signal that is not
	// an asystole: a sensor being put on, noise, or a rhythm that was not recognised.
	noBeatsSeconds = 15
	// reviewSeconds is how often a stretch without beats is looked at again.
	reviewSeconds = 1
	// steadyBeats in a row show that a heart, and not noise, is being recorded.
	steadyBeats = 5
)

type operator struct {
	pipeline.Base
	env      *pipeline.Env
	settings *settings
	lag      float64 // how long to wait for a beat, or for a report that the signal was unreadable

	lastBeat     float64 // NaN before the first
	readableFrom float64 // NaN until the stream's start is known
	poorSignal   bool
	vf           rhythm.Latest
	flatFrom     float64 // the last stretch of flat signal
	flatUntil    float64
	steady       int         // intervals in a row that resemble their predecessors
	hadRhythm    bool        // there has been a steady rhythm
	trusted      bool        // there has been one since the last noise, whose stray beats would fake pauses
	beatless     ecg.Episode // asystole or no_beats

	recent       intervals
	measuredAt   float64
	brady, tachy excursion
}

func open(s *settings, env *pipeline.Env) (pipeline.Operator, error) {
	o := &operator{env: env, settings: s, lag: max(env.Lag(ecg.Beats), env.Lag(ecg.Qualities)),
		vf: rhythm.Follow(ecg.VF), lastBeat: math.NaN(), readableFrom: math.NaN(), measuredAt: math.Inf(-1),
		brady: excursion{rhythm: ecg.Brady, limit: s.Brady, sign: -1},
		tachy: excursion{rhythm: ecg.Tachy, limit: s.Tachy, sign: 1},
	}
	if !env.Has(ecg.Qualities) {
		o.flatUntil = math.Inf(1) // the beats must be trusted
	}
	return o, nil
}

func (o *operator) Event(event ecg.Event) {
	switch e := event.(type) {
	case ecg.Beat:
		o.beat(e)
	case ecg.Quality:
		state := e.Best()
		if wasFlat := math.IsInf(o.flatUntil, 1); state == ecg.Flat && !wasFlat {
			o.flatFrom, o.flatUntil = e.T, math.Inf(1)
		} else if state != ecg.Flat && wasFlat {
			o.flatUntil = e.T
		}
		o.trusted = o.trusted && state != ecg.Noisy
		poor := state != ecg.Good && state != ecg.Flat
		if poor {
			o.interrupt(e.T)
		} else if o.poorSignal || math.IsNaN(o.readableFrom) {
			o.resume(e.T)
		}
		o.poorSignal = poor
	case ecg.Episode:
		if e.Rhythm == ecg.VF {
			o.interrupt(e.Start)
		}
		if o.vf.Update(e) && !e.Open {
			o.resume(e.End)
		}
	}
	o.schedule()
}

// unreadable reports whether the beats are not to be trusted just now.
func (o *operator) unreadable() bool { return o.poorSignal || o.vf.Open() }

// interrupt cuts the open episodes where a reason to distrust the beats began. Call it before noting the reason.
func (o *operator) interrupt(t float64) {
	if !o.unreadable() {
		o.endBeatless(t, true)
		o.resetRate(t)
	}
}

// resume notes that a reason to distrust the beats ended at second t.
func (o *operator) resume(t float64) {
	if t > o.readableFrom || math.IsNaN(o.readableFrom) {
		o.readableFrom = t
	}
}

func (o *operator) resetRate(t float64) {
	o.recent = intervals{}
	o.brady.end(o.env, t, true)
	o.tachy.end(o.env, t, true)
}

// beatlessSince returns since when a beat would have been seen, and none was.
func (o *operator) beatlessSince() float64 {
	if o.lastBeat > o.readableFrom || math.IsNaN(o.readableFrom) {
		return o.lastBeat
	}
	return o.readableFrom
}

func (o *operator) schedule() {
	since := o.beatlessSince()
	if o.unreadable() || math.IsNaN(since) {
		o.env.WakeAt(math.Inf(1))
		return
	}
	due := since + float64(o.settings.Asystole) + o.lag
	if late := o.env.Now() - due; late > -tolerance {
		due += reviewSeconds * (math.Floor((late+tolerance)/reviewSeconds) + 1)
	}
	o.env.WakeAt(due)
}

// tolerance, in seconds, covers the rounding of timers.
const tolerance = 1e-6

// Tick comes only when no beat has.
func (o *operator) Tick(now float64) {
	if o.updateBeatless(now - o.lag); o.beatless.Open {
		o.env.Emit(o.beatless)
		if o.beatless.Rhythm == ecg.Asystole {
			o.measure(o.beatless.End, o.beatless.Seconds(), 0)
		}
	}
	o.schedule()
}

// updateBeatless opens or extends the episode for there having been no beat up to second t.
func (o *operator) updateBeatless(t float64) {
	since := o.beatlessSince()
	if o.beatless.Open && o.beatless.Rhythm == ecg.NoBeats {
		since = max(since, o.flatFrom)
	}
	const tWaveSeconds = 1 // after which the signal must have been flat
	isAsystole := o.hadRhythm && o.flatUntil > since+tWaveSeconds && t-since >= float64(o.settings.Asystole)-tolerance
	switch {
	case o.beatless.Open && (o.beatless.Rhythm == ecg.Asystole || !isAsystole):
		rhythm.Extend(&o.beatless, o.beatless.Rhythm, since, t)
	case isAsystole:
		o.endBeatless(since, false)
		rhythm.Extend(&o.beatless, ecg.Asystole, since, t)
		o.resetRate(since)
	case t-since >= noBeatsSeconds-tolerance:
		rhythm.Extend(&o.beatless, ecg.NoBeats, since, t)
		o.trusted = false
		o.resetRate(since)
	}
}

func (o *operator) endBeatless(t float64, cut bool) {
	if rhythm.CloseAt(&o.beatless, t, cut) {
		o.env.Emit(o.beatless)
	}
}

func (o *operator) beat(b ecg.Beat) {
	since, previous := o.beatlessSince(), o.lastBeat
	if !o.unreadable() && b.RR > 0 {
		o.updateBeatless(b.T)
	}
	o.endBeatless(b.T, false)
	o.lastBeat = b.T
	if o.unreadable() || b.RR <= 0 || since != previous {
		return
	}
	if o.steady++; !o.recent.resembles(b.RR) {
		o.steady = 0
	}
	if b.Given || o.steady >= steadyBeats {
		o.hadRhythm, o.trusted = true, true
	}
	if o.trusted && b.RR >= float64(o.settings.Pause) {
		o.env.Emit(ecg.Episode{Rhythm: ecg.Pause, Start: previous, End: b.T})
	}
	o.recent.add(b.T, b.RR)
	if rate, span := o.recent.rate(); rate > 0 {
		o.measure(b.T, span, rate)
		if o.trusted {
			o.brady.follow(o.env, &o.recent, rate)
		}
		o.tachy.follow(o.env, &o.recent, rate)
	}
}

func (o *operator) measure(t, span, rate float64) {
	if t-o.measuredAt >= float64(o.settings.Every) {
		o.measuredAt = t
		o.env.Emit(ecg.Measurement{Name: "heart_rate", T: t, Span: span, Value: math.Round(rate), Unit: "bpm"})
	}
}

// Flush needs to wait for no beat, so it can decide an asystole that the timer has not.
func (o *operator) Flush() {
	now := o.env.Now()
	if !o.unreadable() {
		o.updateBeatless(now)
	}
	o.endBeatless(now, true)
	o.resetRate(now)
}
