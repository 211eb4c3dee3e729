package engine

import (
	"math"

	"github.com/ecgflow/ecgflow/models/onnx/internal/kernel"
)

func resize(n *node) *value {
	x := n.filled(0, 1)
	linear := n.choice("mode", "nearest", "linear") == "linear"
	n.choice("keep_aspect_ratio_policy", "stretch")
	require(n.opset >= 11, "it is supported from operator set 11 on")
	require(!n.flag("antialias"), "antialias is not supported")
	axes := resolveAxes(narrow(n.Attributes["axes"].Integers), x.rank())
	scales, sizes := n.known(2), narrow(n.known(3))
	require(len(scales) == len(axes) || len(sizes) == len(axes), "it needs a scale or a size for each of %d axes", len(axes))
	y := identity(n)
	for i, axis := range axes {
		length := float32(x.shape[axis])
		var scale, size float32
		if len(sizes) == len(axes) {
			size = float32(sizes[i])
			scale = size / length
		} else {
			scale = scales[i]
			size = float32(math.Floor(float64(length * scale)))
		}
		require(size >= 1 && size <= maxValues, "axis %d cannot have length %g", axis, size)
		if scale == 1 {
			continue
		}
		n.claim(int(size))
		if places := sourcePlaces(n, length, size, scale); linear {
			y = n.interpolate(y, axis, places)
		} else {
			y = n.along(y, axis, nearest(n, places))
		}
	}
	return y
}

// sourcePlaces tells where on the source's axis each position of the result lies.
func sourcePlaces(n *node, length, size, scale float32) []float32 {
	mode := n.choice("coordinate_transformation_mode", "half_pixel", "pytorch_half_pixel", "asymmetric", "align_corners")
	places := make([]float32, int(size))
	for i := range places {
		var place float32
		switch position := float32(i); {
		case mode == "asymmetric":
			place = position / scale
		case mode == "align_corners":
			place = position * (length - 1) / max(size-1, 1)
		case mode == "half_pixel" || size > 1:
			place = (position+0.5)/scale - 0.5
		}
		places[i] = min(max(place, 0), length-1)
	}
	return places
}

func nearest(n *node, places []float32) []int {
	mode := n.choice("nearest_mode", "round_prefer_floor", "round_prefer_ceil", "floor", "ceil")
	positions := narrow(places)
	for i, place := range places {
		beyond := place - float32(positions[i])
		if mode == "ceil" && beyond > 0 || mode != "floor" && beyond > 0.5 || mode == "round_prefer_ceil" && beyond == 0.5 {
			positions[i]++
		}
	}
	return positions
}

func (b *builder) interpolate(x *value, axis int, places []float32) *value {
	before, after, fractions := narrow(places), make([]int, len(places)), make([]float32, len(places))
	for i, place := range places {
		after[i], fractions[i] = min(before[i]+1, x.shape[axis]-1), place-float32(before[i])
	}
	left, right := b.along(x, axis, before), b.along(x, axis, after)
	weights := onAxis(b.constant(fractions, len(places)), axis, x.rank())
	return b.combine(kernel.Add, left, b.combine(kernel.Mul, b.combine(kernel.Sub, right, left), weights))
}
