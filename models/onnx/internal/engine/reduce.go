package engine

import (
	"math"
	"slices"

	"github.com/ecgflow/ecgflow/models/onnx/internal/kernel"
)

// reducer turns each row of a matrix into one value, and returns them as a column.
type reducer func(b *builder, matrix *value) *value

func reduce(r reducer) operator {
	return func(n *node) *value {
		axes := n.integerList("axes", 1)
		if len(axes) == 0 && n.flag("noop_with_empty_axes") {
			x := n.filled(0, 0)
			return r(n.builder, x.view(x.size, 1)).view(x.shape...)
		}
		return reduceNode(n, r, axes)
	}
}

func reduceNode(n *node, r reducer, axes []int) *value {
	x := n.filled(0, 0)
	axes = resolveAxes(axes, x.rank())
	y := n.reduceAxes(r, x, axes)
	if n.integer("keepdims", 1) != 0 {
		return y
	}
	var shape []int
	for _, axis := range otherAxes(axes, x.rank()) {
		shape = append(shape, x.shape[axis])
	}
	return y.view(shape...)
}

func otherAxes(axes []int, rank int) []int {
	return slices.DeleteFunc(sequence(0, 1, rank), func(axis int) bool { return slices.Contains(axes, axis) })
}

// reduceAxes reduces some axes to length 1.
func (b *builder) reduceAxes(r reducer, x *value, axes []int) *value {
	shape := slices.Clone(x.shape)
	for _, axis := range axes {
		shape[axis] = 1
	}
	moved := b.permute(x, append(otherAxes(axes, x.rank()), slices.Sorted(slices.Values(axes))...)...)
	return r(b, moved.view(Size(shape), x.size/Size(shape))).view(shape...)
}

func sum(b *builder, x *value) *value {
	y, kernels := b.variable(x.shape[0], 1), b.kernels
	y.integer = x.integer
	return b.step(list(x), list(y), func(a Arena) { kernels.Sum(y.in(a), x.in(a), x.shape[1]) })
}

func mean(b *builder, x *value) *value {
	return b.combine(kernel.Div, sum(b, x), b.scalar(float32(x.shape[1])))
}

func sumOfSquares(b *builder, x *value) *value { return sum(b, b.combine(kernel.Mul, x, x)) }
func normL1(b *builder, x *value) *value       { return sum(b, b.apply(kernel.Abs, x)) }
func normL2(b *builder, x *value) *value       { return b.apply(kernel.Sqrt, sumOfSquares(b, x)) }

func logSumExp(b *builder, x *value) *value {
	top := largest(b, x)
	return b.combine(kernel.Add, top, b.mapValues(sum(b, b.apply(kernel.Exp, b.combine(kernel.Sub, x, top))), math.Log))
}

// largest folds each row in half until one value is left.
func largest(b *builder, x *value) *value {
	rows, cols, kernels := x.shape[0], x.shape[1], b.kernels
	stride := ceilDiv(cols, 2)
	y, halves := b.variable(rows, 1), b.variable(rows, stride)
	y.integer = x.integer
	return b.step(list(x), list(y, halves), func(a Arena) {
		from, left := x.rows(a, 0, cols), cols
		for ; left > 2; left = ceilDiv(left, 2) {
			upper := kernel.Rows{Data: from.Data[left/2:], Stride: from.Stride}
			kernels.Combine(kernel.Max, halves.rows(a, 0, stride), from, upper, rows, ceilDiv(left, 2))
			from = halves.rows(a, 0, stride)
		}
		out := y.in(a)
		for i := range out {
			out[i] = max(from.Data[i*from.Stride], from.Data[i*from.Stride+left-1])
		}
	})
}

// byRow makes a reducer of a function that is too rare to have a kernel.
func byRow(f func(row []float32) float32) reducer {
	return func(b *builder, x *value) *value {
		y, cols := b.variable(x.shape[0], 1), x.shape[1]
		y.integer = x.integer
		return b.step(list(x), list(y), func(a Arena) {
			in, out := x.in(a), y.in(a)
			for i := range out {
				out[i] = f(in[i*cols:][:cols])
			}
		})
	}
}

func folding(f func(a, b float32) float32) reducer {
	return byRow(func(row []float32) float32 {
		result := row[0]
		for _, x := range row[1:] {
			result = f(result, x)
		}
		return result
	})
}

func argMax(n *node) *value {
	lastWins := n.flag("select_last_index")
	y := reduceNode(n, byRow(func(row []float32) float32 {
		best := 0
		for i, x := range row {
			if x > row[best] || lastWins && x == row[best] {
				best = i
			}
		}
		return float32(best)
	}), []int{n.integer("axis", 0)})
	y.integer = true
	return y
}
