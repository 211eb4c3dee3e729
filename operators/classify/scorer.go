package classify

import (
	"fmt"
	"math"
	"slices"

	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/internal/methods/excerpt"
	"github.com/ecgflow/ecgflow/models/onnx"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// scratch is the memory for scoring one window.
type scratch struct {
	raw, resampled, input []float32
	outputs               [][]float32
}

func newScratch(model *onnx.Model) *scratch {
	s := &scratch{input: make([]float32, model.Inputs()[0].Size())}
	for _, output := range model.Outputs() {
		s.outputs = append(s.outputs, make([]float32, output.Size()))
	}
	return s
}

// scorer runs the model on windows of one patient's stream.
type scorer struct {
	*modelSettings
	columns       []int // the stream's column for each lead of the model
	length        int   // of a window, in the stream's samples
	resampler     *dsp.Resampler
	probabilities []float32
}

func newScorer(s *modelSettings, format *ecg.Format) (*scorer, error) {
	if len(s.Leads) == 0 && s.network.leads > len(format.Leads) {
		return nil, fmt.Errorf("the model takes %d leads, but the stream has only %q", s.network.leads, format.Leads)
	}
	columns := make([]int, s.network.leads)
	for i := range columns {
		if columns[i] = i; len(s.Leads) == 0 {
			continue
		}
		var err error
		if columns[i], err = findLead(format, s.Leads[i]); err != nil {
			return nil, err
		}
	}
	resampler, err := s.network.resamplers.New(format.Rate)
	return &scorer{s, columns, max(1, format.Count(float64(s.Window))), resampler, make([]float32, len(s.Labels))}, err
}

// score returns the probability of each label, valid until the next call, for the window that read fills in one
// column at a time. It returns nil if samples are missing or the model gives no number.
func (s *scorer) score(read func(dst []float32, column int)) []float32 {
	n := s.network
	work := n.scratch.Get().(*scratch)
	defer n.scratch.Put(work)
	work.raw, _ = dsp.Extend(work.raw[:0], s.length)
	for lead, column := range s.columns {
		if read(work.raw, column); dsp.FirstGap(work.raw) < s.length {
			return nil
		}
		// Windows are resampled one by one, so that a score depends on nothing outside its window.
		x := s.resampler.Flush(s.resampler.Process(work.resampled[:0], work.raw))
		work.resampled = dsp.Repeat(x, x[len(x)-1], max(0, n.samples-len(x)))[:n.samples]
		s.scale(work.resampled)
		if !n.interleaved {
			copy(work.input[lead*n.samples:], work.resampled)
			continue
		}
		for i, v := range work.resampled {
			work.input[i*n.leads+lead] = v
		}
	}
	if err := n.Run([][]float32{work.input}, work.outputs); err != nil {
		panic(err) // the slices were made to fit this model
	}
	scores := work.outputs[0]
	s.activate(scores)
	if slices.ContainsFunc(scores, func(p float32) bool { return math.IsNaN(float64(p)) || math.IsInf(float64(p), 1) }) {
		return nil
	}
	if len(scores) < len(s.probabilities) {
		return append(s.probabilities[:0], 1-scores[0], scores[0])
	}
	return append(s.probabilities[:0], scores...)
}

func (s *modelSettings) scale(x []float32) {
	switch s.Scaling {
	case "center":
		excerpt.Center(x)
	case "zscore":
		excerpt.ZScore(x)
	case "minmax":
		excerpt.MinMax(x)
	}
	dsp.Scale(x, x, float32(s.Gain), float32(s.Offset))
}

func (s *modelSettings) activate(scores []float32) {
	switch s.Activation {
	case "sigmoid":
		for i, x := range scores {
			scores[i] = float32(1 / (1 + math.Exp(-float64(x))))
		}
	case "softmax":
		top := slices.Max(scores)
		for i, x := range scores {
			scores[i] = float32(math.Exp(float64(x - top)))
		}
		dsp.Scale(scores, scores, 1/dsp.Sum(scores), 0)
	}
}
