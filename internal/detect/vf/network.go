package vf

import (
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/ecgflow/ecgflow/internal/detect/features"
	"github.com/ecgflow/ecgflow/internal/detect/modelfile"
	"github.com/ecgflow/ecgflow/models/onnx"
)

// The classes that the network scores, in its order.
const (
	organised = iota
	fibrillating
	unreadable
	rapidVT // models of the first release have no score for it
	classes
)

// featureVersion identifies Input. Package modelfile says how to change that.
const featureVersion = 1

// A Network classifies windows. It is safe for concurrent use.
type Network struct {
	model   *onnx.Model
	inputs  sync.Pool
	classes int
}

// LoadNetwork takes the content of a file that training/vf.py wrote.
func LoadNetwork(file []byte) (*Network, error) {
	model, err := modelfile.Network(file, featureVersion)
	if err != nil {
		return nil, err
	}
	var sizes []int
	for _, tensor := range slices.Concat(model.Inputs(), model.Outputs()) {
		sizes = append(sizes, tensor.Size())
	}
	if len(model.Outputs()) != 1 || len(sizes) != 3 || sizes[0] != WindowSamples || sizes[1] != 2*Lags || sizes[2] != classes && sizes[2] != rapidVT {
		return nil, fmt.Errorf("a VF network takes %d samples and %d lags and gives %d or %d scores, but this one takes %v and gives %v",
			int(WindowSamples), 2*Lags, rapidVT, classes, model.Inputs(), model.Outputs())
	}
	return &Network{model: model, classes: sizes[2], inputs: sync.Pool{New: func() any { return new(Input) }}}, nil
}

// classify returns the probability of each class.
func (n *Network) classify(window []float32) (p [classes]float64) {
	in := n.inputs.Get().(*Input)
	defer n.inputs.Put(in)
	in.Set(window)
	scores := in.scores[:n.classes]
	// Run fails only on wrong sizes, which LoadNetwork ruled out.
	_ = n.model.Run([][]float32{in.Wave[:], features.Vector(&in.Periodicity)}, [][]float32{scores})

	var sum float64
	highest := slices.Max(scores)
	for class, score := range scores {
		p[class] = math.Exp(float64(score - highest))
		sum += p[class]
	}
	if math.IsNaN(sum) {
		return [classes]float64{unreadable: 1}
	}
	for class := range p {
		p[class] /= sum
	}
	return p
}
