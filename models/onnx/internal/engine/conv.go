package engine

import (
	"slices"

	"github.com/ecgflow/ecgflow/models/onnx/internal/kernel"
)

func conv(n *node) *value {
	x, w := n.filled(0, 3), n.filled(1, 3)
	require(w.rank() == x.rank(), "weights of shape %v do not fit an input of shape %v", w.shape, x.shape)
	return n.convolve(x, w, n.optional(2), n.integer("group", 1), slidingSweeps(n, x, w.shape[2:]))
}

func (b *builder) convolve(x, w, bias *value, groups int, sweeps []sweep) *value {
	batch, inputs, outputs := x.shape[0], w.shape[1], w.shape[0]
	require(inputs*groups == x.shape[1] && outputs%groups == 0,
		"weights of shape %v in %d groups do not fit an input of shape %v", w.shape, groups, x.shape)
	require(bias == nil || slices.Equal(bias.shape, []int{outputs}), "the bias does not fit %d channels", outputs)
	y, s := b.variable(resultShape(batch, outputs, sweeps)...), b.stage(x, sweeps, 0)
	rows, depth, plane := outputs/groups, w.size/outputs, s.down.out*s.across.out
	b.charge(y, depth)
	b.claim(depth)
	offsets := selection{sequence(0, s.plane, inputs), s.taps}.offsets()
	e, kernels := &epilogue{product: kernel.NewProduct(rows, s.across.out, offsets, unclamped(rows, plane))}, b.kernels
	w = b.permute(w.view(groups, rows, depth), 0, 2, 1)
	if w.isConstant() && (bias == nil || bias.isConstant()) {
		e.rescale = func(scale, shift *value) {
			w, bias = b.combine(kernel.Mul, w, scale.view(groups, 1, rows)), b.rescaled(bias, scale, shift)
		}
	}
	return b.step(list(s.value, w, bias), list(y), func(a Arena) {
		for example := range batch {
			for group := range groups {
				weights, shifts := w.from(a, group*rows*depth), bias.from(a, group*rows)
				from, to := (example*groups+group)*inputs*s.plane, (example*groups+group)*rows*plane
				for range s.down.out {
					kernels.Multiply(e.product, y.from(a, to), weights, s.from(a, from), shifts, e.addend.from(a, to))
					from, to = from+s.row, to+s.across.out
				}
			}
		}
	}).offer(e)
}

// convTranspose spreads the input out with zeros and convolves it with the mirrored weights, as in Dumoulin and
// Visin, "A guide to convolution arithmetic for deep learning" (2016).
func convTranspose(n *node) *value {
	x, w, groups := n.filled(0, 3), n.filled(1, 3), n.integer("group", 1)
	require(w.rank() == x.rank() && w.shape[0] == x.shape[1] && groups > 0 && w.shape[0]%groups == 0,
		"weights of shape %v in %d groups do not fit an input of shape %v", w.shape, groups, x.shape)
	sweeps := readSweeps(n, x, w.shape[2:])
	extra, wanted := n.perAxis("output_padding", len(sweeps), 0), n.perAxis("output_shape", len(sweeps), 0)
	spread := n.whole(x)
	for i, s := range sweeps {
		full := (s.in-1)*s.stride + s.extent() + extra[i]
		if wanted[i] > 0 {
			s.sharePadding(n, max(full-wanted[i], 0))
			full = max(full, wanted[i])
		} else if padsSame(n) {
			s.sharePadding(n, max(full-s.in*s.stride, 0))
		}
		out := full - s.padBefore - s.padAfter
		require(out > 0, "the padding leaves nothing of axis %d", 2+i)
		positions := sequence(s.padBefore-s.extent()+1, 1, out+s.extent()-1)
		for j, position := range positions {
			positions[j] = outside
			if position%s.stride == 0 {
				positions[j] = position / s.stride
			}
		}
		spread.take(2+i, positions)
		sweeps[i] = sweep{in: len(positions), out: out, taps: s.taps, stride: 1, dilation: s.dilation}
	}
	inputs, outputs, taps := w.shape[0]/groups, w.shape[1], Size(w.shape[2:])
	mirrored := n.along(n.permute(w.view(groups, inputs, outputs, taps), 0, 2, 1, 3), 3, sequence(taps-1, -1, taps))
	mirrored = mirrored.view(append([]int{groups * outputs, inputs}, w.shape[2:]...)...)
	return n.convolve(n.rearrange(x, spread, 0), mirrored, n.optional(2), groups, sweeps)
}
