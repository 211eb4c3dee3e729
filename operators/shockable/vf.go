package shockable

import (
	"github.com/ecgflow/ecgflow/internal/detect/vf"
	"github.com/ecgflow/ecgflow/internal/methods/phasespace"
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
	return []ecg.Rhythm{{Name: ecg.VF}}
}

func vfComponent() pipeline.Component {
	return pipeline.DefineOperator(pipeline.Spec{
		Type: "vf",
		Help: "Finds ventricular fibrillation and flutter, and makes vf episodes. It takes the unfiltered signal at any " +
			"gain and polarity, and needs no beats. The method phase_space also makes vt episodes.",
		Needs: ecg.Signal,
		Makes: ecg.Episodes,
		Finds: pipeline.FindsFunc((*vfSettings).rhythms),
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
}

func (d *networkVF) step(end float64, windows []vf.Window) {
	if episode, changed := d.tracker.Add(end, d.judge.Weigh(windows, d.tracker.Watching())); changed {
		d.out.emit(episode)
	}
}

func (d *networkVF) finish(end float64) {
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
