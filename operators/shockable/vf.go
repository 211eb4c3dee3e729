package shockable

import (
	"github.com/ecgflow/ecgflow/internal/detect/pulse"
	"github.com/ecgflow/ecgflow/internal/detect/vf"
	"github.com/ecgflow/ecgflow/internal/methods/phasespace"
	"github.com/ecgflow/ecgflow/internal/rhythm"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

type vfSettings struct {
	Detector methodSettings `yaml:",inline"`
}

func (s *vfSettings) Check() error { return s.Detector.load() }

func (s *vfSettings) rhythms() []ecg.Rhythm {
	if s.Detector.Method == phaseSpaceMethod {
		return []ecg.Rhythm{{Name: ecg.VF}, {Name: ecg.VT}}
	}
	return []ecg.Rhythm{{Name: ecg.VF}, {Name: ecg.ECGFault}}
}

func vfComponent() pipeline.Component {
	return pipeline.DefineOperator(pipeline.Spec{
		Type: "vf",
		Help: "Finds ventricular fibrillation and flutter, and makes vf episodes. It takes the unfiltered signal at any " +
			"gain and polarity, and needs no beats. The method phase_space also makes vt episodes. " +
			"If its input has a photoplethysmogram or an arterial pressure, it measures `pulse` for each pulse and `pulseless` " +
			"for their loss, which `rate` uses too. A doubtful VF with a steady pulse is `ecg_fault`.",
		Needs:   ecg.Signal,
		Accepts: ecg.Pulse | ecg.Other,
		Makes:   ecg.Episodes | ecg.Measurements,
		Finds:   pipeline.FindsFunc((*vfSettings).rhythms),
	}, func(s *vfSettings, env *pipeline.Env) (pipeline.Operator, error) {
		method := &s.Detector
		if method.Method == phaseSpaceMethod {
			return method.open(env, 2*phasespace.WindowSeconds, func(out *windowed) detector {
				return &phaseSpaceVF{method: method, run: run{out: out}}
			})
		}
		return method.open(env, vf.StartLagSeconds, func(out *windowed) detector {
			return &networkVF{out: out, judge: vf.NewJudge(method.network, len(env.Format(ecg.Signal).Leads))}
		})
	})
}

type networkVF struct {
	out     *windowed
	judge   *vf.Judge
	tracker vf.Tracker
	fault   ecg.Episode
}

func (d *networkVF) step(end float64, windows []vf.Window) {
	const pulseSeconds, longestInterval = 2.8, 1.5
	evidence, known := d.judge.Weigh(windows, d.tracker.Watching()), d.out.origin+end-pulse.LookAhead
	evidence.Pulse = d.out.pulses.Steady(known-pulseSeconds, known, longestInterval)
	episode, changed := d.tracker.Add(end, evidence)
	if onset, vetoed := d.tracker.Vetoed(); vetoed {
		rhythm.Extend(&d.fault, ecg.ECGFault, onset, end)
		d.out.emit(d.fault)
	} else if !d.tracker.Watching() || episode.Open {
		d.endFault(false)
	}
	if changed {
		d.out.emit(episode)
	}
}

func (d *networkVF) endFault(cut bool) {
	if rhythm.Close(&d.fault, cut) {
		d.out.emit(d.fault)
	}
}

func (d *networkVF) finish(end float64) {
	d.endFault(true)
	if episode, wasOpen := d.tracker.Finish(end); wasOpen {
		d.out.emit(episode)
	}
}

// phaseSpaceVF judges consecutive 4 s windows, each by itself. Only the name
// has memory: VF that turns regular for a while has not become VT.
type phaseSpaceVF struct {
	method *methodSettings
	run    run
	steps  int
}

func (d *phaseSpaceVF) step(end float64, windows []vf.Window) {
	if d.steps++; d.steps%analysisSteps != 0 {
		return
	}
	if firstReadable(windows) < 0 {
		d.run.close(true)
		return
	}
	switch rhythm := d.method.judgePhaseSpace(windows); {
	case rhythm == phasespace.VF, rhythm == phasespace.RapidVT && d.run.is(ecg.VF):
		d.run.extend(ecg.VF, end)
	case rhythm == phasespace.RapidVT:
		d.run.extend(ecg.VT, end)
	default:
		d.run.close(false)
	}
}

func (d *phaseSpaceVF) finish(float64) { d.run.close(true) }
