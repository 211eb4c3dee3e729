package engine

import (
	"math"
	"slices"

	"github.com/ecgflow/ecgflow/models/onnx/internal/kernel"
)

func arithmetic(op kernel.Operation) operator {
	return func(n *node) *value {
		if len(n.Inputs) == 1 {
			return identity(n)
		}
		y := n.input(0)
		for i := 1; i < len(n.Inputs); i++ {
			y = n.combine(op, y, n.input(i))
		}
		if op == kernel.Div && y.integer {
			return n.mapValues(y, math.Trunc)
		}
		return y
	}
}

// span is a run of neighbouring axes that two operands each cross with one stride.
type span struct{ length, xStride, yStride int }

// spans describes a broadcast in as few loops as it can, but at least two, the innermost first.
func spans(x, y *value, shape []int) []span {
	xShape, yShape := withRank(x.shape, len(shape)), withRank(y.shape, len(shape))
	var all []span
	for axis, length := range slices.Backward(shape) {
		if length == 1 {
			continue
		}
		next := span{length, Size(xShape[axis+1:]) * min(xShape[axis]-1, 1), Size(yShape[axis+1:]) * min(yShape[axis]-1, 1)}
		if i := len(all) - 1; i >= 0 && next == (span{length, all[i].xStride * all[i].length, all[i].yStride * all[i].length}) {
			all[i].length *= length
		} else {
			all = append(all, next)
		}
	}
	for len(all) < 2 {
		all = append(all, span{1, 1, 1})
	}
	return all
}

// combine computes x op y with broadcasting.
func (b *builder) combine(op kernel.Operation, x, y *value) *value {
	if op == kernel.Add {
		if x.absorbAddend(y) {
			return x
		}
		if y.absorbAddend(x) {
			return y
		}
	}
	z := b.variable(commonShape(x.shape, y.shape)...)
	z.integer = x.integer
	if z.size == 0 {
		return b.step(nil, list(z), nil)
	}
	// The kernels can repeat only their second operand along a row.
	if spans(x, y, z.shape)[0].xStride == 0 {
		if op == kernel.Add || op == kernel.Mul {
			x, y = y, x
		} else {
			x = b.broadcast(x, z.shape)
		}
	}
	loops := spans(x, y, z.shape)
	cols, rows := loops[0], loops[1]
	var xOuter, yOuter selection
	for _, outer := range slices.Backward(loops[2:]) {
		xOuter = append(xOuter, sequence(0, outer.xStride, outer.length))
		yOuter = append(yOuter, sequence(0, outer.yStride, outer.length))
	}
	xStarts, yStarts, run := xOuter.offsets(), yOuter.offsets(), b.kernels.Combine
	if cols.yStride == 0 {
		run = b.kernels.CombineScalar
	}
	return b.step(list(x, y), list(z), func(a Arena) {
		for i := range xStarts {
			run(op, z.rows(a, i*rows.length*cols.length, cols.length), x.rows(a, int(xStarts[i]), rows.xStride),
				y.rows(a, int(yStarts[i]), rows.yStride), rows.length, cols.length)
		}
	})
}

func (b *builder) times(x *value, factor float32) *value {
	if factor == 1 {
		return x
	}
	return b.combine(kernel.Mul, x, b.scalar(factor))
}

func (b *builder) plus(x *value, term float32) *value {
	return b.combine(kernel.Add, x, b.scalar(term))
}

// onAxis views a list so that it broadcasts along one axis of a tensor of the given rank.
func onAxis(v *value, axis, rank int) *value {
	shape := withRank(nil, rank)
	shape[axis] = v.size
	return v.view(shape...)
}

// mapPairs is combine for the operations that are too rare to have a kernel.
func (b *builder) mapPairs(x, y *value, f func(x, y float32) float32) *value {
	z := b.variable(commonShape(x.shape, y.shape)...)
	z.integer = x.integer
	x, y = b.broadcast(x, z.shape), b.broadcast(y, z.shape)
	return b.step(list(x, y), list(z), func(a Arena) {
		left, right, out := x.in(a), y.in(a), z.in(a)
		for i := range out {
			out[i] = f(left[i], right[i])
		}
	})
}

func pow(n *node) *value {
	x, exponent := n.input(0), n.input(1)
	if exponent.rank() <= x.rank() && slices.Equal(exponent.data, []float32{2}) {
		return n.combine(kernel.Mul, x, x)
	}
	return n.mapPairs(x, exponent, func(x, y float32) float32 { return float32(math.Pow(float64(x), float64(y))) })
}

func mod(n *node) *value {
	signOfDividend := n.flag("fmod")
	return n.mapPairs(n.input(0), n.input(1), func(x, y float32) float32 {
		rest := float32(math.Mod(float64(x), float64(y)))
		if !signOfDividend && rest*y < 0 {
			return rest + y
		}
		return rest
	})
}

func comparison(holds func(x, y float32) bool) operator {
	return func(n *node) *value {
		z := n.mapPairs(n.input(0), n.input(1), func(x, y float32) float32 { return truth(holds(x, y)) })
		z.integer = true
		return z
	}
}

func truth(holds bool) float32 {
	if holds {
		return 1
	}
	return 0
}

func where(n *node) *value {
	z := n.variable(commonShape(n.input(0).shape, commonShape(n.input(1).shape, n.input(2).shape))...)
	test, x, y := n.broadcast(n.input(0), z.shape), n.broadcast(n.input(1), z.shape), n.broadcast(n.input(2), z.shape)
	z.integer = x.integer
	return n.step(list(test, x, y), list(z), func(a Arena) {
		chosen, out := x.in(a), z.in(a)
		copy(out, y.in(a))
		for i, holds := range test.in(a) {
			if holds != 0 {
				out[i] = chosen[i]
			}
		}
	})
}
