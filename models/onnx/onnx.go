// Package onnx runs neural networks stored in the ONNX format, in pure Go.
//
// It is made for small networks that run very often. All shapes are fixed when a model is loaded, so a run is a flat
// list of kernels over one planned block of memory, and allocates nothing.
//
// Advanced: only an operator with a network of its own needs it.
package onnx

import (
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/ecgflow/ecgflow/models/onnx/internal/engine"
	"github.com/ecgflow/ecgflow/models/onnx/internal/kernel"
	"github.com/ecgflow/ecgflow/models/onnx/internal/wire"
)

// MaxFileBytes is the size of the largest model that Load accepts.
const MaxFileBytes = 64 << 20

// Tensor describes an input or an output of a model.
type Tensor struct {
	Name  string
	Shape []int
}

// Size is the number of values in the tensor.
func (t Tensor) Size() int { return engine.Size(t.Shape) }

// Model is a network that is ready to run. It is immutable and safe for concurrent use.
type Model struct {
	program  *engine.Program
	metadata map[string]string
	arenas   sync.Pool
}

// Load prepares the content of an ONNX file for running. The error for a model that it cannot run names the cause,
// such as each unsupported operator.
//
// Shapes, if given, are those of the inputs in order. An input without one has the shape that the file declares, in
// which only the first axis may be dynamic, and is then 1.
func Load(file []byte, shapes ...[]int) (*Model, error) {
	graph, err := decode(file)
	if err != nil {
		return nil, err
	}
	program, err := engine.Compile(graph, shapes, kernel.Best())
	if err != nil {
		return nil, fmt.Errorf("cannot run the ONNX model: %w", err)
	}
	return &Model{program: program, metadata: graph.Metadata, arenas: sync.Pool{New: func() any {
		arena := program.NewArena()
		return &arena
	}}}, nil
}

// DeclaredInputs lists the inputs of an ONNX file, so that a caller can choose their shapes for [Load]. A dynamic
// axis has length 0.
func DeclaredInputs(file []byte) ([]Tensor, error) {
	graph, err := decode(file)
	if err != nil {
		return nil, err
	}
	inputs := make([]Tensor, len(graph.Inputs))
	for i, input := range graph.Inputs {
		inputs[i].Name = input.Name
		for _, length := range input.Shape {
			inputs[i].Shape = append(inputs[i].Shape, int(min(max(length, 0), math.MaxInt32)))
		}
	}
	return inputs, nil
}

func decode(file []byte) (*wire.Graph, error) {
	if len(file) > MaxFileBytes {
		return nil, fmt.Errorf("the ONNX model is larger than the limit of %d MiB", MaxFileBytes>>20)
	}
	graph, err := wire.DecodeModel(file)
	if err != nil {
		return nil, fmt.Errorf("not a valid ONNX model: %w", err)
	}
	return graph, nil
}

// Inputs lists what the model takes, in the order in which Run expects it.
func (m *Model) Inputs() []Tensor { return describe(m.program.Inputs) }

// Outputs lists what the model gives, in the order in which Run fills it in.
func (m *Model) Outputs() []Tensor { return describe(m.program.Outputs) }

// Metadata returns the value of a key in the file's metadata_props, and whether the key is there.
func (m *Model) Metadata(key string) (string, bool) {
	value, ok := m.metadata[key]
	return value, ok
}

func describe(ports []engine.Port) []Tensor {
	tensors := make([]Tensor, len(ports))
	for i, port := range ports {
		tensors[i] = Tensor{Name: port.Name, Shape: slices.Clone(port.Shape)}
	}
	return tensors
}

// Run computes the outputs from the inputs. Each slice holds its tensor in row-major order. For a batch, each holds
// the same number of tensors one after another, and every example gets exactly the result that it would get alone.
// Run fails only if the slices do not fit the model.
func (m *Model) Run(inputs, outputs [][]float32) error {
	p := m.program
	if len(inputs) != len(p.Inputs) || len(outputs) != len(p.Outputs) {
		return fmt.Errorf("the model has %d inputs and %d outputs, but was given %d and %d",
			len(p.Inputs), len(p.Outputs), len(inputs), len(outputs))
	}
	examples := 1
	if len(inputs[0]) > p.Inputs[0].Size {
		examples = len(inputs[0]) / p.Inputs[0].Size
	}
	if err := checkLengths(p.Inputs, inputs, examples); err != nil {
		return err
	}
	if err := checkLengths(p.Outputs, outputs, examples); err != nil {
		return err
	}
	arena := m.arenas.Get().(*engine.Arena)
	for example := range examples {
		for i := range p.Inputs {
			copy(p.Inputs[i].In(*arena), inputs[i][example*p.Inputs[i].Size:])
		}
		p.Run(*arena)
		for i := range p.Outputs {
			copy(outputs[i][example*p.Outputs[i].Size:], p.Outputs[i].In(*arena))
		}
	}
	m.arenas.Put(arena)
	return nil
}

func checkLengths(ports []engine.Port, data [][]float32, examples int) error {
	for i := range ports {
		if port := &ports[i]; len(data[i]) != examples*port.Size {
			return fmt.Errorf("%q has shape %v and needs %d values for a batch of %d, but was given %d",
				port.Name, port.Shape, examples*port.Size, examples, len(data[i]))
		}
	}
	return nil
}
