package morphology

import (
	"fmt"
	"sync"

	"github.com/ecgflow/ecgflow/internal/detect/frontend"
	"github.com/ecgflow/ecgflow/internal/detect/modelfile"
	"github.com/ecgflow/ecgflow/models/onnx"
)

// featureVersion identifies the network's input. Package modelfile says how to change that.
const featureVersion = 1

// A Network judges windows. It is safe for concurrent use.
type Network struct {
	model   *onnx.Model
	scratch sync.Pool
}

type scratch struct {
	*Input
	samples, level []float32
}

// Load reads a network that training/morphology.py made.
func Load(data []byte) (*Network, error) {
	model, err := modelfile.Network(data, featureVersion)
	if err != nil {
		return nil, err
	}
	var r Reading
	if err := model.Run([][]float32{make([]float32, Channels*WindowSamples)}, [][]float32{r.odds[:]}); err != nil {
		return nil, fmt.Errorf("not a morphology network: %w", err)
	}
	resamplers := frontend.NewResamplers()
	return &Network{model: model, scratch: sync.Pool{New: func() any { return &scratch{Input: NewInput(resamplers)} }}}, nil
}
