// Package engine turns an ONNX graph into a flat list of steps over one planned block of memory.
//
// Each operator is a function that checks its node, works out the shapes and adds steps. A step that reads only
// constants runs at once, so constant folding and shape arithmetic need no code of their own.
package engine

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/ecgflow/ecgflow/models/onnx/internal/kernel"
	"github.com/ecgflow/ecgflow/models/onnx/internal/wire"
)

// oldestOpset is the first operator set that broadcasts as NumPy does.
const oldestOpset = 7

// Program is a compiled graph. It is immutable: all that a run changes is in its Arena.
type Program struct {
	Inputs, Outputs []Port
	steps           []func(Arena)
	arenaSize       int
}

// Port is an input or an output of a program.
type Port struct {
	Name   string
	Shape  []int
	Size   int
	buffer *buffer
}

// In returns the port's values. A run may overwrite its inputs.
func (p *Port) In(a Arena) []float32 { return p.buffer.in(a) }

// NewArena allocates the memory for one run at a time.
func (p *Program) NewArena() Arena { return kernel.Aligned(p.arenaSize) }

// Run computes the outputs from the inputs.
func (p *Program) Run(a Arena) {
	for _, step := range p.steps {
		step(a)
	}
}

// Compile plans a graph for inputs of the given shapes, or of the declared shapes where none is given.
func Compile(g *wire.Graph, shapes [][]int, kernels kernel.Set) (program *Program, err error) {
	if err := checkOperators(g); err != nil {
		return nil, err
	}
	b := &builder{kernels: kernels, opset: g.Opset, values: map[string]*value{}, readers: countReaders(g)}
	var place string
	defer func() {
		// Operators refuse a node by panicking, as encoding/json does, so that their checks stay one line each.
		if cause := recover(); cause != nil {
			reason, ok := cause.(error)
			if !ok {
				reason = fmt.Errorf("%v", cause)
			}
			program, err = nil, fmt.Errorf("%s%w", place, reason)
		}
	}()

	for i := range g.Constants {
		b.values[g.Constants[i].Name] = b.fromTensor(&g.Constants[i])
	}
	program = &Program{Inputs: b.declareInputs(g.Inputs, shapes)}
	for i := range g.Nodes {
		place = fmt.Sprintf("node %d (%s %q): ", i, g.Nodes[i].Operator, g.Nodes[i].Name)
		b.lower(&g.Nodes[i])
	}
	place = ""
	for _, output := range g.Outputs {
		v := b.values[output.Name]
		require(v != nil, "nothing computes output %q", output.Name)
		v.lastStep = len(b.steps)
		program.Outputs = append(program.Outputs, Port{output.Name, v.shape, v.size, v.buffer})
	}
	program.steps, program.arenaSize = b.steps, planArena(b.buffers)
	// No address depends on the data, so one run here shows that no later run can go out of bounds.
	program.Run(program.NewArena())
	return program, nil
}

func checkOperators(g *wire.Graph) error {
	unsupported := map[string]bool{}
	for _, n := range g.Nodes {
		if operators[n.Operator] == nil {
			unsupported[fmt.Sprintf("%q", n.Operator)] = true
		}
	}
	switch {
	case len(unsupported) > 0:
		return errors.New("unsupported operator " + strings.Join(slices.Sorted(maps.Keys(unsupported)), ", "))
	case g.Opset < oldestOpset:
		return fmt.Errorf("it uses operator set %d, and the oldest supported is %d", g.Opset, oldestOpset)
	case len(g.Nodes)+len(g.Inputs) > maxSteps:
		return fmt.Errorf("it has more than the limit of %d nodes", maxSteps)
	}
	return nil
}

// countReaders counts the uses of each name's values, to tell where a step may be fused with the one before it.
func countReaders(g *wire.Graph) map[string]int {
	readers := map[string]int{}
	for _, n := range g.Nodes {
		if n.Operator != "Shape" {
			for _, name := range n.Inputs {
				readers[name]++
			}
		}
	}
	for _, output := range g.Outputs {
		readers[output.Name]++
	}
	return readers
}

func (b *builder) declareInputs(declared []wire.Port, shapes [][]int) (ports []Port) {
	for _, input := range declared {
		require(b.values[input.Name] == nil, "%q is defined twice", input.Name)
		require(input.Type == wire.Float, "input %q is of type %v, and only float32 is supported", input.Name, input.Type)
		var given []int
		if len(ports) < len(shapes) {
			given = shapes[len(ports)]
		}
		v := b.variable(inputShape(input, given)...)
		require(v.size > 0, "input %q is empty", input.Name)
		b.reserve(v, -1)
		b.values[input.Name] = v
		ports = append(ports, Port{input.Name, v.shape, v.size, v.buffer})
	}
	require(len(ports) > 0, "it has no input")
	require(len(shapes) <= len(ports), "it has %d inputs, not %d", len(ports), len(shapes))
	return ports
}

func inputShape(input wire.Port, given []int) []int {
	declared := narrow(input.Shape)
	if given != nil {
		fits := !input.Ranked || slices.EqualFunc(declared, given, func(d, g int) bool { return d <= 0 || d == g })
		require(fits, "input %q has shape %v, which %v does not fit", input.Name, declared, given)
		return given
	}
	require(input.Ranked, "input %q declares no shape", input.Name)
	for axis, length := range declared {
		require(length > 0 || axis == 0, "axis %d of input %q is dynamic, and no shape was given", axis, input.Name)
		declared[axis] = max(length, 1)
	}
	return declared
}

func (b *builder) lower(source *wire.Node) {
	n := &node{builder: b, Node: source}
	for _, name := range source.Inputs {
		require(name == "" || b.values[name] != nil, "no earlier node computes its input %q", name)
	}
	results := append([]*value{operators[source.Operator](n)}, n.moreResults...)
	for i, name := range source.Outputs {
		if name == "" || i >= len(results) && b.readers[name] == 0 {
			continue
		}
		require(i < len(results), "its output number %d is not supported", i+1)
		require(b.values[name] == nil, "%q is defined twice", name)
		if b.readers[name] != 1 {
			results[i].epilogue = nil
		}
		b.values[name] = results[i]
	}
}

func refuse(format string, args ...any) { panic(fmt.Errorf(format, args...)) }

func require(ok bool, format string, args ...any) {
	if !ok {
		refuse(format, args...)
	}
}
