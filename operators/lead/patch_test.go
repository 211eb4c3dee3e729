package lead

import (
	"fmt"
	"testing"

	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
	"github.com/ecgflow/ecgflow/pipeline/pipelinetest"
)

type posture struct {
	seconds int
	gravity [3]float32
}

func still(seconds int, x, y, z float32) posture { return posture{seconds, [3]float32{x, y, z}} }

// worn returns three constant leads, and an accelerometer at 8 Hz that goes through the postures.
func worn(leads [3]float32, postures ...posture) pipelinetest.Input {
	signal, motion := make([][]float32, 3), make([][]float32, 3)
	for _, p := range postures {
		for i := range 3 {
			signal[i], motion[i] = dsp.Repeat(signal[i], leads[i], p.seconds*rate), dsp.Repeat(motion[i], p.gravity[i], p.seconds*8)
		}
	}
	in := pipelinetest.ECG(rate, signal...)
	format := ecg.Format{Kind: ecg.Motion, Rate: 8, Leads: []string{"x", "y", "z"}, Unit: "g"}
	in.Streams = append(in.Streams, pipelinetest.Stream{Format: format, Columns: motion})
	return in
}

// The accelerations are those of table 5.10 in Barberis (2023), and the QRS amplitudes those of table 5.11.
func TestCorrectsTheMisplacementsOfBarberis(t *testing.T) {
	misplaced, corrected := [3]float32{1.252, 0.934, -0.318}, [3]float32{-1.252, -0.318, 0.934}
	for _, c := range []struct {
		placement int
		posture   posture
		want      [3]float32
	}{
		{1, still(6, 0.92, -0.06, -0.07), misplaced}, {1, still(6, -1.05, 0.01, -0.02), corrected},
		{2, still(6, -0.03, -0.97, -0.04), misplaced}, {2, still(6, -0.21, 0.81, 0.40), corrected},
		{3, still(6, -0.19, 0.78, 0.51), misplaced}, {3, still(6, 0.03, -0.75, 0.59), corrected},
		{1, still(6, -0.3, 0, 0.95), misplaced}, {1, still(6, 0, 0, 0), misplaced},
	} {
		for polarity, third := range map[string]float32{"I+III": 1, "I-III": -1} {
			leads, want := misplaced, c.want
			leads[2], want[2] = third*leads[2], third*want[2]
			settings := fmt.Sprintf("patch_orientation, placement: %d, polarity: %s", c.placement, polarity)
			out := pipelinetest.RunAnyBlocks(t, Components(), config(settings), worn(leads, c.posture)).Streams[0]
			for i, column := range out.Columns {
				assertClose(t, fmt.Sprint(settings, c.posture, i), column, dsp.Repeat(nil, want[i], 6*rate), 0)
			}
		}
	}
}

func TestOrientationOutlastsLyingAndBending(t *testing.T) {
	in := worn([3]float32{1, 2, 1}, still(4, 0, 0, 1), still(6, -1, 0, 0), still(40, 0, 0, 1), still(10, 1, 0, 0), still(10, -1, 0, 0), still(40, 1, 0, 0))
	r := pipelinetest.RunAnyBlocks(t, Components(), config("patch_orientation, polarity: I+III"), in)
	var findings string
	for _, m := range pipelinetest.Events[ecg.Measurement](r) {
		findings += fmt.Sprint(m.Text, " at ", m.T, ". ")
	}
	if findings != "upside_down at 6. upright at 100. " {
		t.Error(findings)
	}
	assertClose(t, "lead I", r.Streams[0].Columns[0], dsp.Repeat(dsp.Repeat(dsp.Repeat(nil, 1, 4*rate), -1, 94*rate), 1, 12*rate), 0)
}

func patch(degrees [3]float64) pipelinetest.Input {
	return pipelinetest.ECG(rate, sampled(4, rate, dipole(degrees[0])), sampled(4, rate, dipole(degrees[1])), sampled(4, rate, dipole(degrees[2])))
}

func TestConvertsADipoleToTheFirstPlacement(t *testing.T) {
	for polarity, turn := range map[string]float64{"I-III": 0, "I+III": 180} {
		all := [][3]float64{{90, 45, 200 + turn}, {0, 45, 250 + turn}, {180, 230, 70 + turn}}
		for i, degrees := range all {
			settings := fmt.Sprintf("patch_convert, placement: %d, polarity: %s", i+1, polarity)
			out := pipelinetest.RunAnyBlocks(t, Components(), config(settings), patch(degrees)).Streams[0]
			for lead, want := range patch(all[0]).Streams[0].Columns {
				assertClose(t, settings, out.Columns[lead], want, 1e-5)
			}
		}
	}
}

type classifier struct {
	pipeline.Base
	env *pipeline.Env
}

func (c classifier) Block(block *ecg.Block) {
	if block.Start < rate && block.End() >= rate {
		c.env.Reached(1)
		c.env.Emit(ecg.Measurement{Name: "patch_placement", T: 1, Value: 3})
	}
}

func TestAClassifierSetsThePlacement(t *testing.T) {
	registry := append(Components(), pipeline.DefineOperator(pipeline.Spec{Type: "classifier", Needs: ecg.Signal, Makes: ecg.Measurements},
		func(_ *struct{}, env *pipeline.Env) (pipeline.Operator, error) { return classifier{env: env}, nil }))
	const wired = `operators:
  where: {type: classifier, inputs: [ecg]}
  out:   {type: patch_convert, inputs: [ecg, where], polarity: I-III}`
	got := pipelinetest.RunAnyBlocks(t, registry, wired, patch([3]float64{180, 230, 70})).Streams[0].Columns[0]
	assertClose(t, "lead I", got, append(sampled(1, rate, dipole(180)), sampled(4, rate, dipole(90))[rate:]...), 1e-5)
}
