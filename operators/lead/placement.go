package lead

import (
	"fmt"
	"slices"

	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/internal/methods/excerpt"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

const (
	placements    = 3
	beatsPerBlock = 10
	// leastPlacementHz is the lowest rate that holds the 40 Hz which the network has learnt from.
	leastPlacementHz = 100
)

type placementSettings struct {
	polaritySetting `yaml:",inline"`
	Model           string `yaml:"model" help:"An ONNX file from training/placement.py, in place of the embedded one, which knows only simulated patches."`
	Blocks          int    `yaml:"blocks" default:"15" min:"1" max:"10000" help:"How many of the latest blocks of ten beats vote."`

	network *excerpt.Network
}

func (s *placementSettings) Check() error {
	err := excerpt.LoadModel(s.Model, "placement.onnx", func(file []byte) (err error) {
		s.network, err = excerpt.LoadNetwork(file, 3*excerpt.PatchSamples, placements)
		return err
	})
	if err != nil {
		return pipeline.Invalid("model", "%w", err)
	}
	return nil
}

// patchPlacement follows Barberis (2023), section 4.3.5, where the blocks of a whole 2-minute recording vote.
// In a stream the latest blocks do, so that a patch may be moved.
func patchPlacement() pipeline.Component {
	spec := pipeline.Spec{
		Type: "patch_placement",
		Help: "Tells from the beats in which of three placements a three-lead patch is worn, either way up. It says so in a " +
			"patch_placement measurement after the first ten beats, and whenever the vote changes. It needs a signal free of baseline wander.",
		Needs: ecg.Signal | ecg.Beats, Makes: ecg.Measurements,
	}
	return pipeline.DefineOperator(spec, func(s *placementSettings, env *pipeline.Env) (pipeline.Operator, error) {
		format, err := patchFormat(env)
		if err != nil {
			return nil, err
		}
		if format.Rate < leastPlacementHz {
			return nil, fmt.Errorf("it needs a signal at %d Hz or more, and is given one at %g Hz", leastPlacementHz, format.Rate)
		}
		view := excerpt.Stretched(excerpt.PatchSamples)
		p := &placer{settings: s, env: env, view: view, input: make([]float32, 3*view.Size)}
		p.Follower = excerpt.NewFollower(env, view.Reach, p.judge)
		return p, nil
	})
}

// voteCounts holds the votes for each placement, from 0.
type voteCounts [placements]int

// winner keeps the current placement in a tie.
func (b *voteCounts) winner(holder int) int {
	if most := slices.Max(b[:]); b[holder] < most {
		return slices.Index(b[:], most)
	}
	return holder
}

type placer struct {
	*excerpt.Follower
	settings *placementSettings
	env      *pipeline.Env
	view     excerpt.View
	input    []float32

	block     voteCounts
	beats     int // in the block
	latest    float64
	winners   []int // of the latest blocks
	placement int   // from 0
}

func (p *placer) judge(beat excerpt.Beat) {
	var x []float32
	for lead := range 3 {
		x = p.input[lead*p.view.Size:][:p.view.Size]
		if !p.view.Fill(x, p.Follower, lead, beat) || dsp.SumSquares(x) < 1 { // a flat lead is not scaled up
			return
		}
	}
	dsp.Scale(x, x, p.settings.third(), 0)
	class := p.settings.network.Predict(p.input)
	if class < 0 {
		return
	}
	p.block[class]++
	if p.beats, p.latest = p.beats+1, beat.T; p.beats == beatsPerBlock {
		p.vote()
	}
}

// Flush lets a recording that is shorter than a block vote too.
func (p *placer) Flush() {
	if p.Follower.Flush(); p.beats > 0 && len(p.winners) == 0 {
		p.vote()
	}
}

func (p *placer) vote() {
	first := len(p.winners) == 0
	if len(p.winners) == p.settings.Blocks {
		p.winners = slices.Delete(p.winners, 0, 1)
	}
	p.winners = append(p.winners, p.block.winner(p.placement))
	p.block, p.beats = voteCounts{}, 0
	var blocks voteCounts
	for _, winner := range p.winners {
		blocks[winner]++
	}
	if winner := blocks.winner(p.placement); first || winner != p.placement {
		p.placement = winner
		p.env.Emit(ecg.Measurement{Name: placementMeasurement, T: p.latest, Value: float64(winner + 1)})
	}
}
