package lead

import (
	"gonum.org/v1/gonum/mat"

	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// A mixing has, for each output lead, the weight of each input lead.
type mixing [][]float32

// mixingOf reads a matrix with a row for each input and a column for each output.
func mixingOf(weights mat.Matrix) mixing {
	inputs, outputs := weights.Dims()
	m := make(mixing, outputs)
	for out := range m {
		for in := range inputs {
			m[out] = append(m[out], float32(weights.At(in, out)))
		}
	}
	return m
}

// A mixer leaves a gap in an output wherever a lead that it uses has one.
type mixer struct {
	pipeline.Base
	out     *pipeline.Output
	weights mixing
}

func (o *mixer) Block(block *ecg.Block) {
	for i, column := range o.out.Extend(block.Start, block.Len()) {
		clear(column)
		for lead, weight := range o.weights[i] {
			if weight != 0 {
				dsp.Axpy(column, weight, block.Columns[lead])
			}
		}
	}
}
