package lead

import (
	"fmt"
	"math"
	"strings"

	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// gravitySeconds is long enough for steps to average out.
const gravitySeconds = 2.0

type orientationSettings struct {
	Patch patchSettings    `yaml:",inline"`
	Hold  pipeline.Seconds `yaml:"hold" default:"30s" min:"0s" help:"How long gravity must point the other way before the first finding is changed, so that bending down changes nothing."`
}

// patchOrientation follows Barberis (2023), section 4.3.6, which averages a
// whole recording. A stream is judged on its first upright 2 s, and again later.
func patchOrientation() pipeline.Component {
	spec := pipeline.Spec{
		Type: "patch_orientation",
		Help: "Finds from gravity whether a three-lead patch is worn upside down, and corrects its leads. " +
			"It says which in a patch_orientation measurement. Nothing can be told while the wearer lies, so the last finding stands.",
		Needs: ecg.Signal | ecg.Motion, Accepts: ecg.Measurements, Makes: ecg.Signal | ecg.Measurements,
	}
	return pipeline.DefineOperator(spec, func(s *orientationSettings, env *pipeline.Env) (pipeline.Operator, error) {
		format, err := patchFormat(env)
		if err != nil {
			return nil, err
		}
		motion := env.Format(ecg.Motion)
		if len(motion.Leads) != 3 {
			return nil, fmt.Errorf("it needs the accelerometer's x, y and z, in that order, and is given %s", strings.Join(motion.Leads, ", "))
		}
		wait := gravitySeconds + 1/motion.Rate + turnSeconds + max(env.Lag(ecg.Motion)-env.Lag(ecg.Signal), 0)
		env.LookAhead(wait)
		return &orienter{
			settings: s, env: env, out: env.Output(*format), rate: format.Rate, wait: int64(wait * format.Rate),
			windows: pipeline.NewWindows(env, motion, gravitySeconds, gravitySeconds), placement: s.Patch.Placement,
		}, nil
	})
}

// An orienter holds the ECG back, so that a finding applies from the start of the window that gave it.
type orienter struct {
	settings *orientationSettings
	env      *pipeline.Env
	out      *pipeline.Output
	windows  *pipeline.Windows
	rate     float64
	wait     int64
	queues   [3]queue

	placement           int
	decided, upsideDown bool
	contrarySeconds     float64
}

func (o *orienter) Block(block *ecg.Block) {
	if block.Format.Kind == ecg.Motion {
		o.windows.Add(block, o.judge)
		return
	}
	for i, column := range block.Columns {
		q := &o.queues[i]
		q.start, q.samples = block.Start-int64(len(q.samples)), append(q.samples, column...)
	}
	if o.upsideDown {
		o.invert(block.Start)
	}
	release(o.out, o.queues[:], o.queues[0].start, block.End()-o.wait)
}

func (o *orienter) Event(event ecg.Event) {
	if placement, ok := placementIn(event); ok && placement != o.placement {
		o.placement, o.decided = placement, false
	}
}

func (o *orienter) Tick(float64) {}

func (o *orienter) Flush() { release(o.out, o.queues[:], o.queues[0].start, o.queues[0].end()) }

func (o *orienter) judge(window *ecg.Block) {
	const leastShare = 0.7 // of gravity along the axis, which is then within 45° of the vertical
	var mean [3]float64
	for axis, column := range window.Columns {
		mean[axis] = float64(dsp.Mean(column))
	}
	g := geometryOf(o.placement)
	share := g.gravitySign * mean[g.gravityAxis] / math.Hypot(mean[0], math.Hypot(mean[1], mean[2]))
	upsideDown := share < 0
	if !(math.Abs(share) >= leastShare) || o.decided && upsideDown == o.upsideDown {
		o.contrarySeconds = 0
		return
	}
	if o.contrarySeconds += gravitySeconds; o.decided && o.contrarySeconds < float64(o.settings.Hold) {
		return
	}
	if upsideDown != o.upsideDown {
		o.invert(int64(math.Ceil(window.Time(0) * o.rate)))
	}
	o.decided, o.upsideDown, o.contrarySeconds = true, upsideDown, 0
	finding := ecg.Measurement{Name: "patch_orientation", T: window.Time(window.Len()), Span: gravitySeconds, Value: share, Text: "upright"}
	if upsideDown {
		finding.Text = "upside_down"
	}
	o.env.Emit(finding)
}

// invert corrects the held samples from an index on. Doing it twice undoes it.
func (o *orienter) invert(from int64) {
	one, two, three := o.queues[0].samples, o.queues[1].samples, o.queues[2].samples
	sign := -o.settings.Patch.third()
	for i := max(from-o.queues[0].start, 0); i < int64(len(one)); i++ {
		one[i], two[i], three[i] = signed(-1, one[i]), signed(sign, three[i]), signed(sign, two[i])
	}
}

// signed leaves a gap as it is, since its bits say why the sample is missing.
func signed(sign, v float32) float32 {
	if dsp.IsGap(v) {
		return v
	}
	return sign * v
}
