package lead

import (
	"fmt"
	"math"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// placementMeasurement names the measurement with which a classifier tells the patch operators the placement.
const placementMeasurement = "patch_placement"

// A geometry is one way to wear the three-lead patch of Barberis (2023), tables 4.2 and 5.12.
type geometry struct {
	degrees     [3]float64 // of leads I, II and III, with II = I - III
	gravityAxis int        // x or y
	gravitySign float64    // when the patch is the right way up and its wearer upright
}

func geometryOf(placement int) geometry {
	return [...]geometry{
		{[3]float64{90, 45, 200}, 0, +1},
		{[3]float64{0, 45, 250}, 1, -1},
		{[3]float64{180, 230, 70}, 1, +1},
	}[placement-1]
}

type patchSettings struct {
	Placement       int `yaml:"placement" default:"1" min:"1" max:"3" help:"Where the patch is worn, until a patch_placement measurement among the inputs says otherwise."`
	polaritySetting `yaml:",inline"`
}

type polaritySetting struct {
	Polarity string `yaml:"polarity" required:"true" oneof:"I+III I-III" help:"What lead II equals, which tells the polarity of lead III."`
}

// third returns the factor that gives lead III the polarity of a geometry's angles.
func (s *polaritySetting) third() float32 {
	if s.Polarity == "I+III" {
		return -1
	}
	return 1
}

func patchFormat(env *pipeline.Env) (*ecg.Format, error) {
	format := env.Format(ecg.Signal)
	if len(format.Leads) != 3 {
		return nil, fmt.Errorf("it needs the patch's leads I, II and III, in that order, and is given %s: choose them with select_leads",
			strings.Join(format.Leads, ", "))
	}
	return format, nil
}

// placementIn returns the placement that an event tells, if it does.
func placementIn(event ecg.Event) (int, bool) {
	m, ok := event.(ecg.Measurement)
	if !ok || m.Name != placementMeasurement || m.Value != 1 && m.Value != 2 && m.Value != 3 {
		return 0, false
	}
	return int(m.Value), true
}

// patchConvert follows Barberis (2023), section 4.4, but finds the heart vector
// for each sample by least squares, not for each wave. For an ideal dipole that
// is the same, and it needs no wave bounds.
func patchConvert() pipeline.Component {
	spec := pipeline.Spec{
		Type:  "patch_convert",
		Help:  "Turns the three leads of a patch worn in placement 2 or 3 into those of placement 1.",
		Needs: ecg.Signal, Accepts: ecg.Measurements, Makes: ecg.Signal,
	}
	return pipeline.DefineOperator(spec, func(s *patchSettings, env *pipeline.Env) (pipeline.Operator, error) {
		format, err := patchFormat(env)
		if err != nil {
			return nil, err
		}
		o := &converter{mixer: mixer{out: env.Output(*format)}}
		o.byPlacement[0] = mixing{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}
		for placement := 2; placement <= 3; placement++ {
			if o.byPlacement[placement-1], err = s.toFirst(placement); err != nil {
				return nil, err
			}
		}
		o.weights = o.byPlacement[s.Placement-1]
		return o, nil
	})
}

func (s *patchSettings) toFirst(placement int) (mixing, error) {
	// directions has a column for each lead.
	directions := func(placement int) *mat.Dense {
		m := mat.NewDense(2, 3, nil)
		for lead, sign := range [3]float64{1, 1, float64(s.third())} {
			sin, cos := math.Sincos(geometryOf(placement).degrees[lead] * math.Pi / 180)
			m.SetCol(lead, []float64{sign * cos, sign * sin})
		}
		return m
	}
	// The least-norm weights that turn one set of directions into the other are those of the least-squares vector.
	var weights mat.Dense
	if err := weights.Solve(directions(placement), directions(1)); err != nil {
		return nil, err
	}
	return mixingOf(&weights), nil
}

type converter struct {
	mixer
	byPlacement [3]mixing
}

func (o *converter) Event(event ecg.Event) {
	if placement, ok := placementIn(event); ok {
		o.weights = o.byPlacement[placement-1]
	}
}
