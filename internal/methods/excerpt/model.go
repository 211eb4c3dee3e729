package excerpt

import (
	"fmt"
	"slices"

	"github.com/ecgflow/ecgflow/internal/detect/modelfile"
	"github.com/ecgflow/ecgflow/models/onnx"
	"github.com/ecgflow/ecgflow/models/published"
)

// mostScores is the most classes that a Network may tell apart.
const mostScores = 16

// featureVersion identifies what each View gives a network. Package modelfile says how to change that.
const featureVersion = 1

// LoadModel parses the file at path or, if path is empty, the published model of a name.
func LoadModel(path, name string, parse func(file []byte) error) error {
	embedded, err := published.Read(name)
	if err != nil {
		return err
	}
	_, err = modelfile.Load(path, embedded, func(file []byte) (struct{}, error) { return struct{}{}, parse(file) })
	return err
}

// Network gives one score for each class. It is safe for concurrent use.
type Network struct {
	model   *onnx.Model
	classes int
}

// LoadNetwork reads an ONNX file and checks its sizes.
func LoadNetwork(file []byte, inputs, classes int) (*Network, error) {
	model, err := modelfile.Network(file, featureVersion)
	if err != nil {
		return nil, err
	}
	if in, out := model.Inputs(), model.Outputs(); len(in) != 1 || len(out) != 1 || in[0].Size() != inputs || out[0].Size() != classes {
		return nil, fmt.Errorf("it must have one input of %d values and one output of %d, but has %v and %v", inputs, classes, in, out)
	}
	return &Network{model, classes}, nil
}

// Predict returns the number of the class with the highest score, or -1 if a score is no number.
func (n *Network) Predict(x []float32) int {
	scores := make([]float32, mostScores)[:n.classes]
	if err := n.model.Run([][]float32{x}, [][]float32{scores}); err != nil {
		panic(err) // LoadNetwork checked the sizes
	}
	return slices.Index(scores, slices.Max(scores))
}
