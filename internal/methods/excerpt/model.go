package excerpt

import (
	"fmt"
	"os"
	"slices"

	"github.com/ecgflow/ecgflow/models/onnx"
	"github.com/ecgflow/ecgflow/models/published"
)

// mostScores is the most classes that a Network may tell apart.
const mostScores = 16

// ReadModel returns the file at path or, if path is empty, the embedded model of a name.
func ReadModel(path, embedded string) ([]byte, error) {
	if path == "" {
		return published.Read(embedded)
	}
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular():
		return nil, fmt.Errorf("%s is not a file", path)
	case info.Size() > onnx.MaxFileBytes:
		return nil, fmt.Errorf("%s is larger than the limit of %d MiB", path, onnx.MaxFileBytes>>20)
	}
	return os.ReadFile(path)
}

// Network gives one score for each class. It is safe for concurrent use.
type Network struct {
	model   *onnx.Model
	classes int
}

// LoadNetwork reads an ONNX file and checks its sizes.
func LoadNetwork(file []byte, inputs, classes int) (*Network, error) {
	model, err := onnx.Load(file)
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
