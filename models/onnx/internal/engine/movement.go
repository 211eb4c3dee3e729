package engine

import "slices"

func transpose(n *node) *value {
	x, order := n.input(0), narrow(n.Attributes["perm"].Integers)
	if len(order) == 0 {
		order = sequence(x.rank()-1, -1, x.rank())
	}
	require(len(order) == x.rank(), "perm %v does not fit shape %v", order, x.shape)
	return n.permute(x, resolveAxes(order, x.rank())...)
}

func expand(n *node) *value {
	return n.broadcast(n.input(0), commonShape(n.input(0).shape, narrow(n.known(1))))
}

func tile(n *node) *value {
	x, repeats := n.input(0), narrow(n.known(1))
	require(len(repeats) == x.rank(), "repeats %v do not fit shape %v", repeats, x.shape)
	checkedSize([]int{checkedSize(repeats), x.size})
	s := n.whole(x)
	for axis, count := range repeats {
		s[axis] = slices.Repeat(s[axis], count)
	}
	return n.rearrange(x, s, 0)
}

func slice(n *node) *value {
	x, starts, ends := n.input(0), n.integerList("starts", 1), n.integerList("ends", 2)
	axes, steps := resolveAxes(n.integerList("axes", 3), x.rank()), narrow(n.known(4))
	if len(steps) == 0 {
		steps = slices.Repeat([]int{1}, len(starts))
	}
	require(len(ends) == len(starts) && len(steps) == len(starts) && len(axes) >= len(starts) && !slices.Contains(steps, 0),
		"starts %v, ends %v and steps %v do not fit axes %v", starts, ends, steps, axes)
	s := n.whole(x)
	for i, step := range steps {
		length := x.shape[axes[i]]
		start := clampIndex(starts[i], length, 0, length)
		count := ceilDiv(clampIndex(ends[i], length, 0, length)-start, max(step, 1))
		if step < 0 {
			start = min(start, length-1)
			count = ceilDiv(start-clampIndex(ends[i], length, -1, length-1), -step)
		}
		s.take(axes[i], sequence(start, step, count))
	}
	return n.rearrange(x, s, 0)
}

func split(n *node) *value {
	x, lengths := n.input(0), n.integerList("split", 1)
	axis := resolveAxis(n.integer("axis", 0), x.rank())
	require(len(n.Outputs) > 0, "it has no output")
	start, total := 0, x.shape[axis]
	var parts []*value
	for i := range n.Outputs {
		length := min(ceilDiv(total, len(n.Outputs)), total-start)
		if i < len(lengths) {
			length = lengths[i]
		}
		parts = append(parts, n.along(x, axis, sequence(start, 1, length)))
		start += max(length, 0)
	}
	require(start == total, "parts of %v do not add up to %d", lengths, total)
	n.moreResults = parts[1:]
	return parts[0]
}

func gather(n *node) *value {
	x, indices, positions := n.input(0), n.input(1), narrow(n.known(1))
	axis := resolveAxis(n.integer("axis", 0), x.rank())
	length := x.shape[axis]
	for i, position := range positions {
		require(-length <= position && position < length, "index %d is outside an axis of length %d", position, length)
		positions[i] = (position + length) % length
	}
	return n.along(x, axis, positions).view(slices.Concat(x.shape[:axis], indices.shape, x.shape[axis+1:])...)
}

func pad(n *node) *value {
	x, pads := n.filled(0, 0), n.integerList("pads", 1)
	axes := resolveAxes(narrow(n.known(3)), x.rank())
	require(len(pads) == 2*len(axes), "pads %v do not fit %d axes", pads, len(axes))
	mode := n.choice("mode", "constant", "edge", "reflect", "wrap")
	s := n.whole(x)
	for i, axis := range axes {
		length := x.shape[axis]
		positions := sequence(-pads[i], 1, pads[i]+length+pads[len(axes)+i])
		n.claim(len(positions))
		for j, position := range positions {
			switch period := max(2*length-2, 1); mode {
			case "edge":
				positions[j] = min(max(position, 0), length-1)
			case "reflect":
				position = max(position, -position) % period
				positions[j] = min(position, period-position)
			case "wrap":
				positions[j] = (position%length + length) % length
			}
		}
		s.take(axis, positions)
	}
	return n.rearrange(x, s, n.number("value", 2, 0))
}

func concat(n *node) *value {
	parts := list(n.input(0))
	for i := 1; i < len(n.Inputs); i++ {
		parts = append(parts, n.input(i))
	}
	return n.join(resolveAxis(n.integer("axis", 0), parts[0].rank()), parts...)
}

// join concatenates tensors on an axis.
func (b *builder) join(axis int, parts ...*value) *value {
	shape := slices.Clone(parts[0].shape)
	if len(parts) == 1 {
		return parts[0].view(shape...)
	}
	for _, part := range parts[1:] {
		require(part.rank() == len(shape) && slices.Equal(part.shape[:axis], shape[:axis]) &&
			slices.Equal(part.shape[axis+1:], shape[axis+1:]), "shapes %v and %v cannot be joined", parts[0].shape, part.shape)
		shape[axis] += part.shape[axis]
	}
	y, kernels := b.variable(shape...), b.kernels
	y.integer = parts[0].integer
	rows, stride := Size(shape[:axis]), Size(shape[axis:])
	return b.step(parts, list(y), func(a Arena) {
		start := 0
		for _, part := range parts {
			if cols := part.size / rows; cols > 0 {
				kernels.Copy(y.rows(a, start, stride), part.rows(a, 0, cols), 1, rows, cols)
				start += cols
			}
		}
	})
}
