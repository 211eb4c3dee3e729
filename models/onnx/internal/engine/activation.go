package engine

import (
	"math"

	"github.com/ecgflow/ecgflow/models/onnx/internal/kernel"
)

func function(f kernel.Function) operator {
	return func(n *node) *value { return n.apply(f, n.input(0)) }
}

func (b *builder) apply(f kernel.Function, x *value) *value {
	y, kernels := b.variable(x.shape...), b.kernels
	y.integer = x.integer
	return b.step(list(x), list(y), func(a Arena) { kernels.Apply(f, y.in(a), x.in(a)) })
}

func pointwise(f func(float64) float64) operator {
	return func(n *node) *value { return n.mapValues(n.input(0), f) }
}

// mapValues is apply for the functions that are too rare to have a kernel.
func (b *builder) mapValues(x *value, f func(float64) float64) *value {
	y := b.variable(x.shape...)
	y.integer = x.integer
	return b.step(list(x), list(y), func(a Arena) {
		out := y.in(a)
		for i, v := range x.in(a) {
			out[i] = float32(f(float64(v)))
		}
	})
}

func infinity() float32 { return float32(math.Inf(1)) }

func (b *builder) clamp(x *value, low, high float32) *value {
	if x.absorbClamp(low, high) {
		return x
	}
	y := b.combine(kernel.Max, x, b.scalar(low))
	if high < infinity() {
		y = b.combine(kernel.Min, y, b.scalar(high))
	}
	return y
}

func relu(n *node) *value { return n.clamp(n.input(0), 0, infinity()) }

func clip(n *node) *value {
	return n.clamp(n.input(0), n.number("min", 1, -infinity()), n.number("max", 2, infinity()))
}

func negate(n *node) *value { return n.times(n.input(0), -1) }

func leakyRelu(n *node) *value {
	return n.combine(kernel.Leak, n.input(0), n.scalar(n.float("alpha", 0.01)))
}

func elu(n *node) *value { return exponentialUnit(n, n.float("alpha", 1)) }

func selu(n *node) *value {
	return n.times(exponentialUnit(n, n.float("alpha", 1.6732632)), n.float("gamma", 1.050701))
}

func exponentialUnit(n *node, alpha float32) *value {
	x, zero := n.input(0), n.scalar(0)
	below := n.times(n.plus(n.apply(kernel.Exp, n.combine(kernel.Min, x, zero)), -1), alpha)
	return n.combine(kernel.Add, n.combine(kernel.Max, x, zero), below)
}

func gelu(n *node) *value {
	x := n.input(0)
	var gate *value
	if n.choice("approximate", "none", "tanh") == "none" {
		gate = n.apply(kernel.Erf, n.times(x, 1/math.Sqrt2))
	} else {
		cubic := n.combine(kernel.Mul, x, n.plus(n.times(n.combine(kernel.Mul, x, x), 0.044715), 1))
		gate = n.apply(kernel.Tanh, n.times(cubic, math.Sqrt2/math.SqrtPi))
	}
	return n.combine(kernel.Mul, n.times(x, 0.5), n.plus(gate, 1))
}

func hardSigmoid(n *node) *value {
	return n.clamp(n.plus(n.times(n.input(0), n.float("alpha", 0.2)), n.float("beta", 0.5)), 0, 1)
}

func hardSwish(n *node) *value {
	return n.combine(kernel.Mul, n.input(0), n.clamp(n.plus(n.times(n.input(0), 1.0/6), 0.5), 0, 1))
}

func softplus(x float64) float64 { return max(x, 0) + math.Log1p(math.Exp(-math.Abs(x))) }

func sign(x float64) float64 { return float64(truth(x > 0) - truth(x < 0)) }
