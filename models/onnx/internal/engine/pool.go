package engine

import "github.com/ecgflow/ecgflow/models/onnx/internal/kernel"

func poolSweeps(n *node) []sweep {
	x := n.filled(0, 3)
	return slidingSweeps(n, x, n.perAxis("kernel_shape", x.rank()-2, 0))
}

func maxPool(n *node) *value { return n.pool(kernel.Max, n.input(0), poolSweeps(n), -infinity()) }

func averagePool(n *node) *value {
	sweeps := poolSweeps(n)
	sums, counts := n.pool(kernel.Add, n.input(0), sweeps, 0), n.scalar(1)
	for i, s := range sweeps {
		if n.flag("count_include_pad") {
			s.in, s.padBefore = s.padBefore+s.in+s.padAfter, 0
		}
		taps := make([]int, s.out)
		for j := range taps {
			first := j*s.stride - s.padBefore
			taps[j] = min(ceilDiv(s.in-first, s.dilation), s.taps) - max(ceilDiv(-first, s.dilation), 0)
		}
		counts = n.combine(kernel.Mul, counts, onAxis(n.integerConstant(taps, s.out), i, len(sweeps)))
	}
	return n.combine(kernel.Mul, sums, n.combine(kernel.Div, n.scalar(1), counts))
}

func (b *builder) pool(op kernel.Operation, x *value, sweeps []sweep, fill float32) *value {
	y, s := b.variable(resultShape(x.shape[0], x.shape[1], sweeps)...), b.stage(x, sweeps, fill)
	b.charge(y, len(s.taps))
	planes, cols, kernels := x.shape[0]*x.shape[1], s.across.out, b.kernels
	return b.step(list(s.value), list(y), func(a Arena) {
		for i := range s.down.out {
			out, soFar := y.rows(a, i*cols, s.down.out*cols), s.rows(a, i*s.row+s.taps[0], s.plane)
			if len(s.taps) == 1 {
				kernels.Copy(out, soFar, 1, planes, cols)
			}
			for _, tap := range s.taps[1:] {
				kernels.Combine(op, out, soFar, s.rows(a, i*s.row+tap, s.plane), planes, cols)
				soFar = out
			}
		}
	})
}

func globalPool(r reducer) operator {
	return func(n *node) *value {
		x := n.filled(0, 3)
		return n.reduceAxes(r, x, sequence(2, 1, x.rank()-2))
	}
}
