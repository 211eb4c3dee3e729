package engine

import (
	"slices"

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
	shape, axes := x.shape, []int{resolveAxis(n.integer("axis", -1), x.rank())}
	if n.opset < 13 {
		axis := resolveAxis(n.integer("axis", 1), x.rank())
		x, axes = x.view(Size(shape[:axis]), Size(shape[axis:])), []int{1}
	}
	// Moving the axis to the end once is cheaper than moving it for each reduction.
	order := slices.Concat(otherAxes(axes, x.rank()), axes)
	moved := n.permute(x, order...)
	rows := moved.view(x.size/x.shape[axes[0]], x.shape[axes[0]])
	if n.Operator == "LogSoftmax" {
		rows = n.combine(kernel.Sub, rows, largest(n.builder, rows))
		rows = n.combine(kernel.Sub, rows, logSumExp(n.builder, rows))
	} else {
		rows = n.apply(kernel.Exp, n.combine(kernel.Sub, rows, largest(n.builder, rows)))
		rows = n.combine(kernel.Div, rows, sum(n.builder, rows))
	}
	back := make([]int, len(order))
	for i, axis := range order {
		back[axis] = i
	}
	return n.permute(rows.view(moved.shape...), back...).view(shape...)
}
