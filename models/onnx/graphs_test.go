package onnx

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/ecgflow/ecgflow/internal/testutil/onnxtest"
	"github.com/ecgflow/ecgflow/models/onnx/internal/engine"
)

type attributes = onnxtest.Attributes

// randomGraph draws the shapes and settings that the standard's few examples leave out.
type randomGraph struct {
	onnxtest.Graph
	*rand.Rand
}

func randomGraphs(eachKind int) map[string][]byte {
	kinds := map[string]func(*randomGraph) []string{
		"conv": (*randomGraph).conv, "transposed": (*randomGraph).transposed, "pool": (*randomGraph).pool,
		"broadcast": (*randomGraph).broadcast, "fusion": (*randomGraph).fusion, "resize": (*randomGraph).resize,
		"recurrent": (*randomGraph).recurrent, "activation": (*randomGraph).activation,
	}
	files := map[string][]byte{}
	for name, build := range kinds {
		for seed := range eachKind {
			g := &randomGraph{Rand: rand.New(rand.NewPCG(uint64(seed), 0))}
			files[fmt.Sprint(name, seed)] = g.File(build(g)...)
		}
	}
	return files
}

func (g *randomGraph) between(low, high int) int { return low + g.IntN(high-low+1) }

func (g *randomGraph) several(count, low, high int) (list []int) {
	for range count {
		list = append(list, g.between(low, high))
	}
	return list
}

func (g *randomGraph) oneOf(words ...string) string { return words[g.IntN(len(words))] }

func (g *randomGraph) weights(shape ...int) string {
	values := noise(g.Rand, engine.Size(shape))
	for i := range values {
		values[i] /= 3
	}
	return g.Floats(values, shape...)
}

// signal declares an input with one or two axes after batch and channel.
func (g *randomGraph) signal(channels int) (name string, axes int) {
	axes = g.between(1, 2)
	return g.Input(append([]int{g.between(1, 2), channels}, g.several(axes, 13, 80/axes/axes)...)...), axes
}

func (g *randomGraph) conv() []string {
	groups, inputs, outputs := g.between(1, 3), g.between(1, 3), g.between(1, 13)
	x, axes := g.signal(groups * inputs)
	w := g.weights(append([]int{groups * outputs, inputs}, g.several(axes, 1, 5)...)...)
	return []string{g.Node("Conv", attributes{"group": groups, "strides": g.several(axes, 1, 4),
		"dilations": g.several(axes, 1, 3), "pads": g.several(2*axes, 0, 3)}, x, w, g.weights(groups*outputs))}
}

func (g *randomGraph) transposed() []string {
	groups, inputs := g.between(1, 2), g.between(1, 3)
	x, axes := g.signal(groups * inputs)
	w := g.weights(append([]int{groups * inputs, g.between(1, 3)}, g.several(axes, 1, 4)...)...)
	return []string{g.Node("ConvTranspose", attributes{"group": groups, "strides": g.several(axes, 2, 3),
		"dilations": g.several(axes, 1, 2), "pads": g.several(2*axes, 0, 3), "output_padding": g.several(axes, 0, 1)}, x, w)}
}

func (g *randomGraph) pool() []string {
	x, axes := g.signal(3)
	a := attributes{"kernel_shape": g.several(axes, 2, 5), "strides": g.several(axes, 1, 3),
		"pads": g.several(2*axes, 0, g.IntN(2)), "ceil_mode": g.IntN(2)}
	largest := g.Node("MaxPool", a, x)
	g.Opset, a["count_include_pad"] = 19, g.IntN(2)
	return []string{largest, g.Node("AveragePool", a, x), g.Node("GlobalMaxPool", nil, x)}
}

func (g *randomGraph) broadcast() []string {
	full := g.several(4, 2, 6)
	operand := func() string {
		shape := slices.Clone(full[g.IntN(3):])
		for i := range shape {
			if g.IntN(3) == 0 {
				shape[i] = 1
			}
		}
		return g.Input(shape...)
	}
	y := g.Node(g.oneOf("Add", "Sub", "Mul", "Max", "Min"), nil, operand(), operand())
	reduction := g.oneOf("ReduceMean", "ReduceMax", "ReduceMin", "ReduceL2", "ReduceLogSumExp")
	return []string{y, g.Node(reduction, attributes{"axes": []int{g.between(-2, 1)}, "keepdims": g.IntN(2)}, y)}
}

// fusion wires layers at random, so that results with one reader and with several meet every kind of epilogue.
func (g *randomGraph) fusion() []string {
	const channels = 5
	dense, shape := g.IntN(2) == 0, []int{2, channels, 9}
	if dense {
		shape = shape[:2]
	}
	tensors := []string{g.Input(shape...)}
	for range 12 {
		x, y := tensors[max(len(tensors)-1-g.IntN(5)/4, 0)], ""
		switch kind := g.IntN(7); {
		case kind < 2 && dense:
			y = g.Node("Gemm", attributes{"beta": 0.5}, x, g.weights(channels, channels), g.oneOf("", g.weights(channels)))
		case kind < 2:
			y = g.Node("Conv", attributes{"pads": []int{1, 1}}, x, g.weights(channels, channels, 3))
		case kind == 2:
			variance := g.Node("Exp", nil, g.weights(channels))
			y = g.Node("BatchNormalization", nil, x, g.weights(channels), g.weights(channels), g.weights(channels), variance)
		case kind == 3:
			y = g.Node("Add", nil, x, tensors[g.IntN(len(tensors))])
		case kind == 4:
			y = g.Node("Add", nil, g.weights(shape[g.IntN(len(shape)):]...), x)
		default:
			y = g.Node(g.oneOf("Relu", "Relu", "Identity", "HardSigmoid"), nil, x)
		}
		tensors = append(tensors, y)
	}
	return []string{tensors[g.between(1, 11)], tensors[12]}
}

func (g *randomGraph) resize() []string {
	x, axes := g.signal(2)
	scales := []float32{1, 1, float32(g.between(1, 12)) / 4, float32(g.between(1, 12)) / 4}[:2+axes]
	return []string{g.Node("Resize", attributes{"mode": g.oneOf("nearest", "linear"),
		"nearest_mode":                   g.oneOf("round_prefer_floor", "round_prefer_ceil", "floor", "ceil"),
		"coordinate_transformation_mode": g.oneOf("half_pixel", "pytorch_half_pixel", "asymmetric", "align_corners"),
	}, x, "", g.Floats(scales, len(scales)))}
}

func (g *randomGraph) recurrent() []string {
	batch, inputs, units := g.between(1, 3), g.between(1, 5), g.between(1, 20)
	operator, gates, directions := "LSTM", 4, g.between(1, 2)
	a := attributes{"hidden_size": units, "direction": []string{g.oneOf("forward", "reverse"), "bidirectional"}[directions-1]}
	if g.IntN(2) == 0 {
		operator, gates, a["linear_before_reset"] = "GRU", 3, g.IntN(2)
	}
	return []string{g.Node(operator, a, g.Input(g.between(1, 9), batch, inputs), g.weights(directions, gates*units, inputs),
		g.weights(directions, gates*units, units), g.weights(directions, 2*gates*units), "", g.Input(directions, batch, units))}
}

// activation has the operators that are newer than the standard's examples.
func (g *randomGraph) activation() []string {
	g.Opset = 20
	x := g.Input(2, g.between(3, 40))
	return []string{
		g.Node("Gelu", attributes{"approximate": g.oneOf("none", "tanh")}, x),
		g.Node("Mish", nil, x),
		g.Node("ReduceMean", nil, x, g.Integers(g.Int64N(2))),
		g.Node("Pad", attributes{"mode": g.oneOf("wrap", "edge", "reflect")}, x, g.Integers(2, 1), "", g.Integers(-1)),
	}
}
