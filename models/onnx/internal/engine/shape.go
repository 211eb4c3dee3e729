package engine

import (
	"math"
	"slices"

	"github.com/ecgflow/ecgflow/models/onnx/internal/wire"
)

func identity(n *node) *value { return n.input(0).view(n.input(0).shape...) }

func dropout(n *node) *value {
	require(n.number("", 2, 0) == 0, "training mode is not supported")
	return identity(n)
}

func cast(n *node) *value {
	to := wire.Type(n.integer("to", 0))
	require(to.Supported(), "type %v is not supported", to)
	y := identity(n)
	if to == wire.Bool {
		y = n.mapValues(y, func(x float64) float64 { return float64(truth(x != 0)) })
	} else if isInteger(to) && !y.integer {
		y = n.mapValues(y, math.Trunc)
	}
	y.integer = isInteger(to)
	return y
}

func constant(n *node) *value {
	require(len(n.Attributes) == 1, "it needs exactly one value")
	for name, a := range n.Attributes {
		switch {
		case a.Tensor != nil:
			return n.fromTensor(a.Tensor)
		case name == "value_float":
			return n.constant(a.Floats)
		case name == "value_floats":
			return n.constant(a.Floats, len(a.Floats))
		case name == "value_int":
			return n.integerConstant(narrow(a.Integers))
		case name == "value_ints":
			return n.integerConstant(narrow(a.Integers), len(a.Integers))
		}
	}
	refuse("only dense numbers are supported")
	return nil
}

func constantOfShape(n *node) *value {
	fill := n.scalar(0)
	if t := n.Attributes["value"].Tensor; t != nil {
		fill = n.fromTensor(t).view()
	}
	return n.broadcast(fill, narrow(n.known(0)))
}

func numberRange(n *node) *value {
	start, limit, delta := n.number("", 0, 0), n.number("", 1, 0), n.number("", 2, 0)
	count := math.Ceil(float64(limit-start) / float64(delta))
	require(delta != 0 && count <= maxValues, "the range from %g to %g by %g is too long", start, limit, delta)
	y := n.variable(int(max(count, 0)))
	y.integer = n.input(0).integer
	return n.step(nil, list(y), func(Arena) {
		for i := range y.data {
			y.data[i] = start + float32(i)*delta
		}
	})
}

func shapeOf(n *node) *value {
	shape := n.input(0).shape
	start := clampIndex(n.integer("start", 0), len(shape), 0, len(shape))
	end := clampIndex(n.integer("end", len(shape)), len(shape), start, len(shape))
	return n.integerConstant(shape[start:end], end-start)
}

// clampIndex resolves an index that may count from the end, and keeps it between low and high.
func clampIndex(index, length, low, high int) int {
	if index < 0 {
		index += length
	}
	return min(max(index, low), high)
}

func reshape(n *node) *value {
	x, shape := n.input(0), narrow(n.known(1))
	for axis, length := range shape {
		if length == 0 && axis < x.rank() && !n.flag("allowzero") {
			shape[axis] = x.shape[axis]
		}
	}
	if free := slices.Index(shape, -1); free >= 0 {
		shape[free] = 1
		shape[free] = x.size / max(checkedSize(shape), 1)
	}
	return x.view(shape...)
}

func flatten(n *node) *value {
	x, axis := n.input(0), n.integer("axis", 1)
	if axis != x.rank() {
		axis = resolveAxis(axis, x.rank())
	}
	return x.view(Size(x.shape[:axis]), Size(x.shape[axis:]))
}

func squeeze(n *node) *value {
	x, named := n.input(0), n.integerList("axes", 1)
	axes := resolveAxes(named, x.rank())
	var shape []int
	for axis, length := range x.shape {
		if !slices.Contains(axes, axis) || len(named) == 0 && length != 1 {
			shape = append(shape, length)
		}
	}
	return x.view(shape...)
}

func unsqueeze(n *node) *value {
	x, axes := n.input(0), n.integerList("axes", 1)
	require(len(axes) > 0 && len(axes) <= maxRank, "it names %d axes", len(axes))
	shape := slices.Clone(x.shape)
	for _, axis := range slices.Sorted(slices.Values(resolveAxes(axes, x.rank()+len(axes)))) {
		shape = slices.Insert(shape, axis, 1)
	}
	return x.view(shape...)
}
