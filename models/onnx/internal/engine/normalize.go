package engine

import (
	"math"

	"github.com/ecgflow/ecgflow/models/onnx/internal/kernel"
)

const defaultEpsilon = 1e-5

// perChannel returns an input that has one value for each channel of the first.
func perChannel(n *node, i int) *value {
	v, channels := n.input(i), n.filled(0, 2).shape[1]
	require(v.size == channels, "input number %d has %d values for %d channels", i+1, v.size, channels)
	return v.view(channels)
}

func batchNorm(n *node) *value {
	require(!n.flag("training_mode"), "training mode is not supported")
	x := n.filled(0, 2)
	scale := n.combine(kernel.Div, perChannel(n, 1), deviation(n, perChannel(n, 4)))
	shift := n.combine(kernel.Sub, perChannel(n, 2), n.combine(kernel.Mul, perChannel(n, 3), scale))
	if x.absorbRescaling(scale, shift) {
		return x
	}
	return n.rescaled(x, onAxis(scale, 1, x.rank()), onAxis(shift, 1, x.rank()))
}

func deviation(n *node, variance *value) *value {
	return n.apply(kernel.Sqrt, n.plus(variance, n.float("epsilon", defaultEpsilon)))
}

// standardize gives the first input zero mean and unit variance over the axes from the given one on.
func standardize(n *node, axis int) *value {
	x := n.filled(0, axis)
	rows := x.view(Size(x.shape[:axis]), Size(x.shape[axis:]))
	centred := n.combine(kernel.Sub, rows, mean(n.builder, rows))
	variance := mean(n.builder, n.combine(kernel.Mul, centred, centred))
	return n.combine(kernel.Div, centred, deviation(n, variance)).view(x.shape...)
}

func instanceNorm(n *node) *value {
	y := standardize(n, 2)
	return n.rescaled(y, onAxis(perChannel(n, 1), 1, y.rank()), onAxis(perChannel(n, 2), 1, y.rank()))
}

func layerNorm(n *node) *value {
	y := n.combine(kernel.Mul, standardize(n, resolveAxis(n.integer("axis", -1), n.input(0).rank())), n.input(1))
	if shift := n.optional(2); shift != nil {
		return n.combine(kernel.Add, y, shift)
	}
	return y
}

// softmax serves LogSoftmax too.
func softmax(n *node) *value {
	x := n.filled(0, 1)
	axis := resolveAxis(n.integer("axis", -1), x.rank())
	end := axis + 1
	if n.opset < 13 {
		axis, end = resolveAxis(n.integer("axis", 1), x.rank()), x.rank()
	}
	y := x.view(Size(x.shape[:axis]), Size(x.shape[axis:end]), Size(x.shape[end:]))
	y = n.combine(kernel.Sub, y, n.reduceMiddle(largest, kernel.Max, y))
	powers := n.apply(kernel.Exp, y)
	total := n.reduceMiddle(sum, kernel.Add, powers)
	if n.Operator == "LogSoftmax" {
		return n.combine(kernel.Sub, y, n.mapValues(total, math.Log)).view(x.shape...)
	}
	return n.combine(kernel.Div, powers, total).view(x.shape...)
}

// reduceMiddle reduces the second of three axes, given the same reduction in two forms. Combining whole rows saves
// transposing, as for the classes at every sample of a segmentation.
func (b *builder) reduceMiddle(r reducer, op kernel.Operation, x *value) *value {
	rows, count, cols := x.shape[0], x.shape[1], x.shape[2]
	if cols == 1 || count == 1 {
		return b.reduceAxes(r, x, []int{1})
	}
	y, kernels := b.variable(rows, 1, cols), b.kernels
	return b.step(list(x), list(y), func(a Arena) {
		out, soFar := y.rows(a, 0, cols), x.rows(a, 0, count*cols)
		for i := 1; i < count; i++ {
			kernels.Combine(op, out, soFar, x.rows(a, i*cols, count*cols), rows, cols)
			soFar = out
		}
	})
}
