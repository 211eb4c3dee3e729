package onnx

import (
	"io/fs"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/ecgflow/ecgflow/internal/testutil/testenv"
	"github.com/ecgflow/ecgflow/models/onnx/internal/engine"
	"github.com/ecgflow/ecgflow/models/onnx/internal/kernel"
	"github.com/ecgflow/ecgflow/models/onnx/internal/wire"
)

// tolerance is absolute up to 1, and relative above.
const tolerance = 1e-4

type filled struct {
	Shape  []int
	Values []float32
}

func noise(rng *rand.Rand, n int) []float32 {
	values := make([]float32, n)
	for i := range values {
		values[i] = float32(rng.NormFloat64())
	}
	return values
}

// everyModel returns the content of each ONNX file under models, by its path from there.
func everyModel(t testing.TB) map[string][]byte {
	models, folder := map[string][]byte{}, os.DirFS("..")
	err := fs.WalkDir(folder, ".", func(path string, _ fs.DirEntry, err error) error {
		if err == nil && filepath.Ext(path) == ".onnx" {
			models[path], err = fs.ReadFile(folder, path)
		}
		return err
	})
	if err != nil || len(models) == 0 {
		t.Fatalf("found %d models: %v", len(models), err)
	}
	return models
}

func mustLoad(t testing.TB, file []byte, shapes ...[]int) *Model {
	t.Helper()
	m, err := Load(file, shapes...)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// runProgram starts from an arena of NaN, so that reading what no step wrote shows.
func runProgram(p *engine.Program, inputs []filled) (outputs []filled) {
	arena := p.NewArena()
	kernel.Fill(arena, float32(math.NaN()))
	for i := range p.Inputs {
		copy(p.Inputs[i].In(arena), inputs[i].Values)
	}
	p.Run(arena)
	for _, port := range p.Outputs {
		outputs = append(outputs, filled{port.Shape, port.In(arena)})
	}
	return outputs
}

// expectOutputs runs a graph with every set of kernels.
func expectOutputs(t *testing.T, graph *wire.Graph, inputs, want []filled) {
	t.Helper()
	var shapes [][]int
	for _, input := range inputs {
		shapes = append(shapes, input.Shape)
	}
	for _, set := range kernel.Available() {
		program, err := engine.Compile(graph, shapes, set)
		if err != nil {
			t.Fatal(err)
		}
		for i, got := range runProgram(program, inputs) {
			if !slices.Equal(got.Shape, want[i].Shape) {
				t.Fatalf("output %d has shape %v, want %v", i, got.Shape, want[i].Shape)
			}
			for j, g := range got.Values {
				w := want[i].Values[j]
				if near := math.Abs(float64(g-w)) <= tolerance*max(1, math.Abs(float64(w))); !near && g != w && (g == g || w == w) {
					t.Fatalf("%s: value %d of output %d is %g, want %g", set.Name, j, i, g, w)
				}
			}
		}
	}
}

func compareWithOnnxruntime(t *testing.T, models map[string][]byte) {
	names, rng := slices.Sorted(maps.Keys(models)), rand.New(rand.NewPCG(1, 2))
	cases := make([]struct {
		File   []byte
		Inputs []filled
	}, len(names))
	for i, name := range names {
		cases[i].File = models[name]
		m, err := Load(models[name])
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		for _, input := range m.Inputs() {
			cases[i].Inputs = append(cases[i].Inputs, filled{input.Shape, noise(rng, input.Size())})
		}
	}
	var want [][]filled
	testenv.Oracle(t, "testdata/oracle.py", cases, &want)
	for i, name := range names {
		graph, _ := decode(models[name])
		t.Run(name, func(t *testing.T) { expectOutputs(t, graph, cases[i].Inputs, want[i]) })
	}
}

func TestEveryModelMatchesOnnxruntime(t *testing.T) { compareWithOnnxruntime(t, everyModel(t)) }

func TestRandomGraphsMatchOnnxruntime(t *testing.T) { compareWithOnnxruntime(t, randomGraphs(40)) }
