package shockable

import (
	"github.com/ecgflow/ecgflow/internal/detect/vf"
	"github.com/ecgflow/ecgflow/internal/methods/phasespace"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// The states of the advice.
const (
	padsOff      = "pads_off"
	analysing    = "analysing"
	shockAdvised = "shock_advised"
	withdrawn    = "advice_withdrawn"
	noShock      = "no_shock_advised"
)

// shockLogOdds is the evidence that both network windows of an analysis must give on average.
const shockLogOdds = 1.5

type adviceSettings struct {
	Detector methodSettings `yaml:",inline"`
	Analyses int            `yaml:"analyses" default:"3" min:"1" max:"15" help:"How many 4 s analyses in a row must find nothing to shock before it says so."`
}

func (s *adviceSettings) Check() error { return s.Detector.load() }

func adviceComponent() pipeline.Component {
	return pipeline.DefineOperator(pipeline.Spec{
		Type: "shock_advice",
		Help: "Gives the advice of an automated defibrillator, as events only. Each change is a shock_advice measurement " +
			"whose text is analysing, shock_advised, advice_withdrawn, no_shock_advised or pads_off, and a " +
			"shock_advised episode lasts as long as that advice.",
		Needs: ecg.Signal,
		Makes: ecg.Measurements | ecg.Episodes,
		Finds: pipeline.Finds(shockAdvised),
	}, func(s *adviceSettings, env *pipeline.Env) (pipeline.Operator, error) {
		return s.Detector.open(env, 2*phasespace.WindowSeconds, func(out *windowed) detector {
			judge := vf.NewJudge(s.Detector.network, len(env.Format(ecg.Signal).Leads))
			return &adviser{settings: s, judge: judge, run: run{out: out}}
		})
	})
}

// adviser is the advice logic of Ferretti's defibrillator (PhD thesis, 2022, section 5.2).
//
//	pads_off -> analysing ---- 3 analyses find nothing ----> no_shock_advised
//	                |                                          |        ^
//	                +--- shockable --> shock_advised <---------+        |
//	                                      |      ^                      |
//	                           not shockable    shockable               |
//	                                      v      |                      |
//	                                  advice_withdrawn -----------------+
//
// Departures: there is no capacitor, so charging and armed are one state. With
// no impedance to measure, the pads are off when no lead is readable. The advice
// is withdrawn by the first analysis that disagrees, since a shock into an
// organised rhythm can cause VF. Analysis goes on after "no shock".
type adviser struct {
	settings *adviceSettings
	judge    *vf.Judge
	run      run
	state    string
	steps    int     // since the pads came on
	logOdds  float64 // of the step before
	negative int     // analyses in a row that found nothing to shock
}

func (a *adviser) step(end float64, windows []vf.Window) {
	if firstReadable(windows) < 0 {
		// The first windows of any stream are too empty to read.
		if a.state != "" || end > phasespace.WindowSeconds {
			a.run.close(true)
			a.enter(padsOff, end)
		}
		return
	}
	if a.state == "" || a.state == padsOff {
		// A window turns readable when just over half of it is, so the analysis has begun.
		a.steps, a.negative = vf.WindowSteps/2, 0
		a.enter(analysing, end)
		return
	}
	a.steps++
	shockable := a.analyse(windows)
	switch {
	case a.steps%analysisSteps != 0:
	case shockable:
		a.negative = 0
		a.enter(shockAdvised, end)
		a.run.extend(shockAdvised, end)
	default:
		if a.state == shockAdvised {
			a.run.close(false)
			a.enter(withdrawn, end)
		}
		if a.negative++; a.negative >= a.settings.Analyses {
			a.enter(noShock, end)
		}
	}
}

// analyse is called at every step, and its result counts at the last of an analysis.
func (a *adviser) analyse(windows []vf.Window) (shockable bool) {
	if method := &a.settings.Detector; method.Method == phaseSpaceMethod {
		return a.steps%analysisSteps == 0 && method.judgePhaseSpace(windows).Shockable()
	}
	// The network's last two windows cover the 4 s between them.
	before := a.logOdds
	a.logOdds = a.judge.Weigh(windows, a.state == shockAdvised).LogOdds
	return (before+a.logOdds)/2 > shockLogOdds
}

func (a *adviser) enter(state string, now float64) {
	if state == a.state {
		return
	}
	a.state = state
	advice := ecg.Measurement{Name: "shock_advice", T: a.run.out.origin + now, Text: state}
	if state == shockAdvised {
		advice.Value = 1
	}
	a.run.out.env.Emit(advice)
}

func (a *adviser) finish(float64) { a.run.close(true) }
