package engine

import (
	"slices"

	"github.com/ecgflow/ecgflow/models/onnx/internal/kernel"
)

// sweep is how the window of a convolution or pooling moves along one axis.
type sweep struct {
	in, out                int // lengths
	taps, stride, dilation int
	padBefore, padAfter    int
}

// extent is the distance that the window covers.
func (s sweep) extent() int { return (s.taps-1)*s.dilation + 1 }

// readSweeps reads a node's window over the axes of x after batch and channel. The lengths of the result are left
// for the caller to set.
func readSweeps(n *node, x *value, taps []int) []sweep {
	axes := x.rank() - 2
	require(axes == 1 || axes == 2, "only 1-D and 2-D are supported, and the input has shape %v", x.shape)
	strides, dilations, pads := n.perAxis("strides", axes, 1), n.perAxis("dilations", axes, 1), n.perAxis("pads", 2*axes, 0)
	all := slices.Concat(taps, strides, dilations)
	require(slices.Min(all) > 0 && slices.Min(pads) >= 0 && max(slices.Max(all), slices.Max(pads)) <= maxValues,
		"kernel %v, strides %v, dilations %v or pads %v are out of range", taps, strides, dilations, pads)
	sweeps := make([]sweep, axes)
	for i := range sweeps {
		sweeps[i] = sweep{x.shape[2+i], 0, taps[i], strides[i], dilations[i], pads[i], pads[axes+i]}
	}
	return sweeps
}

func autoPad(n *node) string {
	return n.choice("auto_pad", "NOTSET", "VALID", "SAME_UPPER", "SAME_LOWER")
}

func padsSame(n *node) bool { return autoPad(n) == "SAME_UPPER" || autoPad(n) == "SAME_LOWER" }

// sharePadding splits a total between the two ends.
func (s *sweep) sharePadding(n *node, total int) {
	s.padBefore = ceilDiv(total, 2)
	if autoPad(n) == "SAME_UPPER" {
		s.padBefore = total - s.padBefore
	}
	s.padAfter = total - s.padBefore
}

// slidingSweeps is readSweeps for a convolution or a pooling.
func slidingSweeps(n *node, x *value, taps []int) []sweep {
	sweeps := readSweeps(n, x, taps)
	for i := range sweeps {
		s := &sweeps[i]
		if padsSame(n) {
			s.sharePadding(n, max((ceilDiv(s.in, s.stride)-1)*s.stride+s.extent()-s.in, 0))
		}
		room := s.padBefore + s.in + s.padAfter - s.extent()
		require(room >= 0, "a window of %d does not fit an axis of length %d", s.extent(), s.in)
		s.out = room/s.stride + 1
		if n.flag("ceil_mode") && room%s.stride != 0 && s.out*s.stride < s.padBefore+s.in {
			s.out++
		}
	}
	return sweeps
}

func resultShape(batch, channels int, sweeps []sweep) []int {
	shape := []int{batch, channels}
	for _, s := range sweeps {
		shape = append(shape, s.out)
	}
	return shape
}

// staged is the input of a sliding window, padded and split into the phases of its stride, so that what one tap sees
// over a whole row of results is contiguous:
//
//	padded input, stride 2   0 a b c d e 0
//	phase 0                  0 b d 0         tap 0 reads 0 b d, tap 2 reads b d 0
//	phase 1                  a c e           tap 1 reads a c e
type staged struct {
	*value
	down, across sweep
	plane, row   int   // distances between channels and between rows
	taps         []int // where each tap starts, for the first row of the first channel
}

func (b *builder) stage(x *value, sweeps []sweep, fill float32) staged {
	s := staged{value: x, down: sweep{in: 1, out: 1, taps: 1, stride: 1, dilation: 1}, across: sweeps[len(sweeps)-1]}
	if len(sweeps) == 2 {
		s.down = sweeps[0]
	}
	down, across, planes := s.down, s.across, x.shape[0]*x.shape[1]
	height, width := down.out+(down.extent()-1)/down.stride, across.out+(across.extent()-1)/across.stride
	s.plane, s.row = checkedSize([]int{height, width}), width
	b.claim(checkedSize([]int{down.taps, across.taps}))
	var phases [][2]int
	places := map[[2]int]int{}
	for _, i := range sequence(0, down.dilation, down.taps) {
		for _, j := range sequence(0, across.dilation, across.taps) {
			phase := [2]int{i % down.stride, j % across.stride}
			if _, seen := places[phase]; !seen {
				places[phase], phases = len(phases)*planes*s.plane, append(phases, phase)
			}
			s.taps = append(s.taps, places[phase]+i/down.stride*width+j/across.stride)
		}
	}
	if down.stride == 1 && across.stride == 1 && height == down.in && width == across.in {
		return s
	}

	y := b.variable(len(phases), planes, height, width)
	type stretch struct{ to, from, count int }
	var stretches []stretch
	copied := 0
	for _, phase := range phases {
		top, bottom := down.inside(phase[0], height)
		left, right := across.inside(phase[1], width)
		for i := top; i < bottom && left < right; i++ {
			from := (i*down.stride+phase[0]-down.padBefore)*across.in + left*across.stride + phase[1] - across.padBefore
			b.claim(6)
			stretches = append(stretches, stretch{places[phase] + i*width + left, from, right - left})
			copied += planes * (right - left)
		}
	}
	kernels := b.kernels
	s.value = b.step(list(x), list(y), func(a Arena) {
		if copied < y.size {
			kernel.Fill(y.in(a), fill)
		}
		for _, part := range stretches {
			kernels.Copy(y.rows(a, part.to, height*width), x.rows(a, part.from, down.in*across.in), across.stride, planes, part.count)
		}
	})
	return s
}

// inside returns the positions of a phase that hold input and not padding.
func (s sweep) inside(phase, length int) (start, end int) {
	return max(ceilDiv(s.padBefore-phase, s.stride), 0), min(ceilDiv(s.padBefore+s.in-phase, s.stride), length)
}
