package onnx

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	"github.com/ecgflow/ecgflow/internal/testutil/testenv"
	"github.com/ecgflow/ecgflow/models/onnx/internal/engine"
	"github.com/ecgflow/ecgflow/models/onnx/internal/kernel"
	"github.com/ecgflow/ecgflow/models/onnx/internal/wire"
)

// leftOut matches the examples that are not compared. The first expects other values than onnxruntime gives, and the
// others have an empty input.
var leftOut = regexp.MustCompile(`test_resize_downsample_scales_linear_align_corners|allowzero|zero_size`)

// knownLimit matches the refusals that README.md lists. Any other is a failure.
var knownLimit = regexp.MustCompile(`unsupported operator|not supported|only .* supported|oldest supported|no input`)

func readTensors(t *testing.T, pattern string) (tensors []wire.Tensor) {
	for {
		file, err := os.ReadFile(fmt.Sprintf(pattern, len(tensors)))
		if err != nil {
			return tensors
		}
		tensor, err := wire.DecodeTensor(file)
		if err != nil {
			t.Fatal(err)
		}
		tensors = append(tensors, tensor)
	}
}

func fill(t wire.Tensor) filled {
	shape := []int{}
	for _, length := range t.Shape {
		shape = append(shape, int(length))
	}
	return filled{shape, t.Data}
}

// TestStandardExamples runs ONNX's own operator tests. They pass weights and shapes as inputs, so each is tried with
// ever fewer of its inputs left variable.
func TestStandardExamples(t *testing.T) {
	folder := testenv.Installed(t, "libonnx-testdata", "/usr/share/libonnx-testdata/data/node")
	paths, _ := filepath.Glob(filepath.Join(folder, "*", "model.onnx"))
	compared := 0
	for _, path := range slices.DeleteFunc(paths, leftOut.MatchString) {
		example := filepath.Dir(path)
		file, _ := os.ReadFile(path)
		graph, err := decode(file)
		if err != nil {
			t.Fatalf("%s: %v", example, err)
		}
		if slices.ContainsFunc(slices.Concat(graph.Inputs, graph.Outputs), func(p wire.Port) bool { return !p.Type.Supported() }) {
			continue
		}
		graph.Opset = max(graph.Opset, 7) // an example has the oldest set in which its operator is as it is today
		t.Run(filepath.Base(example), func(t *testing.T) {
			var inputs, want []filled
			for _, tensor := range readTensors(t, example+"/test_data_set_0/output_%d.pb") {
				want = append(want, fill(tensor))
			}
			given := readTensors(t, example+"/test_data_set_0/input_%d.pb")
			for _, tensor := range given {
				inputs = append(inputs, fill(tensor))
			}
			ran := false
			for last := len(given) - 1; last >= 0; last-- {
				if _, err := engine.Compile(graph, nil, kernel.Best()); err == nil {
					expectOutputs(t, graph, inputs[:last+1], want)
					ran = true
				} else if last == 0 && !knownLimit.MatchString(err.Error()) {
					t.Error(err)
				}
				given[last].Name = graph.Inputs[last].Name
				graph.Inputs, graph.Constants = graph.Inputs[:last], append(graph.Constants, given[last])
			}
			if ran {
				compared++
			}
		})
	}
	if t.Logf("compared %d examples", compared); compared < 370 {
		t.Errorf("only %d examples could be run", compared)
	}
}
