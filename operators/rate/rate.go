// Package rate has the operator that watches the intervals between beats.
package rate

import (
	"math"

	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// Components returns the operator rate.
func Components() pipeline.Registry {
	return pipeline.Registry{pipeline.DefineOperator(pipeline.Spec{
		Type: "rate", Needs: ecg.Beats, Accepts: ecg.Qualities | ecg.Episodes, Makes: ecg.Episodes | ecg.Measurements,
		Help: "Measures `heart_rate`, and finds `brady`, `tachy`, `pause` and `asystole`. Give it `quality` and `vf` as inputs, " +
			"so that lost signal and VF are none of these. Signal that has had no beat since it began is `no_beats`.",
	}, open)}
}

type settings struct {
	Brady    float64          `yaml:"brady" default:"40" min:"0" help:"Bradycardia is a rate below this, in beats a minute."`
	Tachy    float64          `yaml:"tachy" default:"140" min:"1" help:"Tachycardia is a rate above this."`
	Pause    pipeline.Seconds `yaml:"pause" default:"2s" min:"500ms" help:"The shortest interval that is a pause."`
	Asystole pipeline.Seconds `yaml:"asystole" default:"4s" min:"1s" max:"1m" help:"The shortest time without a beat that is asystole."`
	Every    pipeline.Seconds `yaml:"every" default:"2s" min:"0" help:"The least time between two heart_rate measurements."`
}

func (s *settings) Check() error {
	if s.Brady >= s.Tachy {
		return pipeline.Invalid("brady", "%g must be below tachy, which is %g", s.Brady, s.Tachy)
	}
	return nil
}

const (
	// firstBeatSeconds is how long readable signal may lack its first beat. Until
	// then a flat line is more likely a sensor being put on than an asystole.
	firstBeatSeconds = 15
	// growSeconds is how often an open episode without beats is announced again.
	growSeconds = 2
)

type operator struct {
	pipeline.Base
	env      *pipeline.Env
	settings *settings
	lag      float64 // how long to wait for a beat, or for word that the signal was unreadable

	lastBeat     float64 // NaN before the first
	readableFrom float64 // NaN until the stream's start is known
	poorSignal   bool
	inVF         bool
	silence      ecg.Episode // asystole or no_beats

	recent       intervals
	measuredAt   float64
	brady, tachy excursion
}

func open(s *settings, env *pipeline.Env) (pipeline.Operator, error) {
	return &operator{env: env, settings: s, lag: max(env.Lag(ecg.Beats), env.Lag(ecg.Qualities)),
		lastBeat: math.NaN(), readableFrom: math.NaN(), measuredAt: math.Inf(-1),
		brady: excursion{rhythm: ecg.Brady, limit: s.Brady, sign: -1},
		tachy: excursion{rhythm: ecg.Tachy, limit: s.Tachy, sign: 1},
	}, nil
}

func (o *operator) Event(event ecg.Event) {
	switch e := event.(type) {
	case ecg.Beat:
		o.beat(e)
	case ecg.Quality:
		state := e.Best()
		o.setReadable(&o.poorSignal, state == ecg.Good || state == ecg.Flat, e.T)
	case ecg.Episode:
		if e.Rhythm == ecg.VF && e.Open {
			o.setReadable(&o.inVF, false, e.Start)
		} else if e.Rhythm == ecg.VF {
			o.setReadable(&o.inVF, false, e.Start)
			o.setReadable(&o.inVF, true, e.End)
		}
	}
	o.schedule()
}

func (o *operator) blind() bool { return o.poorSignal || o.inVF }

// setReadable notes that one reason to distrust the beats began or ended at second t.
func (o *operator) setReadable(reason *bool, readable bool, t float64) {
	if readable {
		if *reason && t > o.readableFrom || math.IsNaN(o.readableFrom) {
			o.readableFrom = t
		}
	} else if !o.blind() {
		o.endSilence(t, true)
		o.breakRun(t)
	}
	*reason = !readable
}

func (o *operator) breakRun(t float64) {
	o.recent = intervals{}
	o.brady.end(o.env, t, true)
	o.tachy.end(o.env, t, true)
}

// quietSince returns since when a beat would have been seen, and none was.
func (o *operator) quietSince() float64 {
	if o.lastBeat > o.readableFrom || math.IsNaN(o.readableFrom) {
		return o.lastBeat
	}
	return o.readableFrom
}

func (o *operator) schedule() {
	switch since := o.quietSince(); {
	case o.blind() || math.IsNaN(since):
		o.env.WakeAt(math.Inf(1))
	case o.silence.Open:
		o.env.WakeAt(o.silence.End + o.lag + growSeconds)
	case math.IsNaN(o.lastBeat):
		o.env.WakeAt(since + firstBeatSeconds + o.lag)
	default:
		o.env.WakeAt(since + float64(o.settings.Asystole) + o.lag)
	}
}

// Tick comes only when no beat has.
func (o *operator) Tick(now float64) {
	if !o.silence.Open {
		o.silence = ecg.Episode{Rhythm: ecg.Asystole, Start: o.quietSince(), Open: true}
		if math.IsNaN(o.lastBeat) {
			o.silence.Rhythm = ecg.NoBeats
		}
		o.breakRun(o.silence.Start)
	}
	o.silence.End = now - o.lag
	o.env.Emit(o.silence)
	if o.silence.Rhythm == ecg.Asystole {
		o.measure(o.silence.End, o.silence.Seconds(), 0)
	}
	o.schedule()
}

func (o *operator) endSilence(t float64, cut bool) {
	if o.silence.Open {
		o.silence.End, o.silence.Open, o.silence.Cut = max(t, o.silence.Start), false, cut
		o.env.Emit(o.silence)
	}
}

func (o *operator) beat(b ecg.Beat) {
	since, previous := o.quietSince(), o.lastBeat
	o.lastBeat = b.T
	if o.blind() {
		return
	}
	whole := b.RR > 0 && since == previous
	if o.silence.Open {
		o.endSilence(b.T, false)
	} else if b.RR > 0 && b.T-since >= float64(o.settings.Asystole) && !math.IsNaN(previous) {
		o.env.Emit(ecg.Episode{Rhythm: ecg.Asystole, Start: since, End: b.T})
	}
	if !whole {
		return
	}
	if b.RR >= float64(o.settings.Pause) {
		o.env.Emit(ecg.Episode{Rhythm: ecg.Pause, Start: previous, End: b.T})
	}
	o.recent.add(b.T, b.RR)
	if rate, span := o.recent.rate(); rate > 0 {
		o.measure(b.T, span, rate)
		o.brady.follow(o.env, &o.recent, rate)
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
	if !o.silence.Open && !o.blind() && !math.IsNaN(o.lastBeat) && now-o.quietSince() >= float64(o.settings.Asystole) {
		o.silence = ecg.Episode{Rhythm: ecg.Asystole, Start: o.quietSince(), Open: true}
	}
	o.endSilence(now, true)
	o.breakRun(now)
}
