package engine

import (
	"slices"

	"github.com/ecgflow/ecgflow/models/onnx/internal/kernel"
)

func gemm(n *node) *value {
	x, w := n.filled(0, 2), n.filled(1, 2)
	require(x.rank() == 2 && w.rank() == 2, "shapes %v and %v are not those of matrices", x.shape, w.shape)
	if n.flag("transA") {
		x = n.permute(x, 1, 0)
	}
	if n.flag("transB") {
		w = n.permute(w, 1, 0)
	}
	y := n.multiply(x, n.times(w, n.float("alpha", 1)))
	if c := n.optional(2); c != nil {
		return n.combine(kernel.Add, y, n.times(c.view(c.shape...), n.float("beta", 1)))
	}
	return y
}

func matMul(n *node) *value {
	x, w := n.filled(0, 1), n.filled(1, 1)
	switch {
	case w.rank() == 1:
		return n.multiply(x.view(withRank(x.shape, max(x.rank(), 2))...), w.view(w.size, 1)).view(x.shape[:x.rank()-1]...)
	case x.rank() == 1:
		y := n.multiply(x.view(1, x.size), w)
		return y.view(slices.Delete(slices.Clone(y.shape), y.rank()-2, y.rank()-1)...)
	}
	return n.multiply(x, w)
}

// denseProduct describes a product of matrices that are stored without gaps, the first one transposed.
func denseProduct(rows, depth, cols int) *kernel.Product {
	return kernel.NewProduct(rows, cols, selection{sequence(0, cols, depth)}.offsets(), unclamped(rows, cols))
}

// multiply computes the products of the matrices on the last two axes of x and w, broadcasting the other axes.
func (b *builder) multiply(x, w *value) *value {
	rows, depth, cols := x.shape[x.rank()-2], x.shape[x.rank()-1], w.shape[w.rank()-1]
	require(w.shape[w.rank()-2] == depth, "shapes %v and %v cannot be multiplied", x.shape, w.shape)
	batch := commonShape(x.shape[:x.rank()-2], w.shape[:w.rank()-2])
	y := b.variable(slices.Concat(batch, []int{rows, cols})...)
	b.charge(y, depth)
	count := Size(batch)
	if w.size == depth*cols {
		rows, count = rows*count, 1
	} else {
		x = b.broadcast(x, slices.Concat(batch, []int{rows, depth}))
		w = b.broadcast(w, slices.Concat(batch, []int{depth, cols}))
	}
	x = b.permute(x.view(count, rows, depth), 0, 2, 1)
	e, kernels := &epilogue{product: denseProduct(rows, depth, cols), rowAddend: true}, b.kernels
	if w.isConstant() && y.rank() == 2 {
		e.rescale = func(scale, shift *value) {
			w = b.combine(kernel.Mul, w, scale)
			if e.addend == nil {
				e.product.AddendStride = 0
			}
			e.addend = b.rescaled(e.addend, scale, shift)
		}
	}
	return b.step(list(x, w), list(y), func(a Arena) {
		for i := range count {
			kernels.Multiply(e.product, y.from(a, i*rows*cols), x.from(a, i*rows*depth), w.from(a, i*depth*cols),
				nil, e.addend.from(a, i*rows*e.product.AddendStride))
		}
	}).offer(e)
}
