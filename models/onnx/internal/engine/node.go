package engine

import (
	"slices"

	"github.com/ecgflow/ecgflow/models/onnx/internal/wire"
)

// node gives an operator checked access to its inputs and attributes.
type node struct {
	*builder
	*wire.Node
	moreResults []*value // the outputs after the first
}

// optional returns an input, or nil if it is left out.
func (n *node) optional(i int) *value {
	if i >= len(n.Inputs) || n.Inputs[i] == "" {
		return nil
	}
	return n.values[n.Inputs[i]]
}

func (n *node) input(i int) *value {
	v := n.optional(i)
	require(v != nil, "input number %d is missing", i+1)
	return v
}

// filled returns an input that is not empty and has at least the given number of axes.
func (n *node) filled(i, rank int) *value {
	v := n.input(i)
	require(v.size > 0 && v.rank() >= rank, "input number %d has shape %v, but needs values on %d axes", i+1, v.shape, rank)
	return v
}

// known returns the values of an optional input that decides a shape or an address.
func (n *node) known(i int) []float32 {
	v := n.optional(i)
	if v == nil {
		return nil
	}
	require(v.isConstant(), "input number %d depends on the data, and only a constant is supported", i+1)
	return v.data
}

// farthest stands for any larger integer, such as the "to the end" of a slice. Products of two do not overflow.
const farthest = 1 << 30

func narrow[T int64 | float32](wide []T) []int {
	integers := make([]int, len(wide))
	for i, x := range wide {
		if x > -farthest {
			integers[i] = int(min(x, farthest))
		} else {
			integers[i] = -farthest
		}
	}
	return integers
}

// integerList returns what older operator sets give as an attribute and newer ones as an input.
func (n *node) integerList(attribute string, input int) []int {
	if a, ok := n.Attributes[attribute]; ok {
		return narrow(a.Integers)
	}
	return narrow(n.known(input))
}

// number is integerList for a single float.
func (n *node) number(attribute string, input int, fallback float32) float32 {
	if data := n.known(input); len(data) > 0 {
		return data[0]
	}
	return n.float(attribute, fallback)
}

// perAxis returns an attribute that has count integers.
func (n *node) perAxis(name string, count, fallback int) []int {
	integers := narrow(n.Attributes[name].Integers)
	if len(integers) == 0 {
		return slices.Repeat([]int{fallback}, count)
	}
	require(len(integers) == count, "%s has %d values, but needs %d", name, len(integers), count)
	return integers
}

func (n *node) integer(name string, fallback int) int { return n.perAxis(name, 1, fallback)[0] }

func (n *node) flag(name string) bool { return n.integer(name, 0) != 0 }

func (n *node) float(name string, fallback float32) float32 {
	if floats := n.Attributes[name].Floats; len(floats) > 0 {
		return floats[0]
	}
	return fallback
}

// choice returns an attribute that is one of the supported words, of which the first is its default.
func (n *node) choice(name string, supported ...string) string {
	words := n.Attributes[name].Strings
	if len(words) == 0 {
		return supported[0]
	}
	require(slices.Contains(supported, words[0]), "%s %q is not supported", name, words[0])
	return words[0]
}

// resolveAxis turns an axis that may count from the end into one that counts from the start.
func resolveAxis(axis, rank int) int {
	require(-rank <= axis && axis < rank, "there is no axis %d among %d", axis, rank)
	return (axis + rank) % rank
}

// resolveAxes resolves distinct axes. None means all.
func resolveAxes(axes []int, rank int) []int {
	if len(axes) == 0 {
		return sequence(0, 1, rank)
	}
	var resolved []int
	for _, axis := range axes {
		axis = resolveAxis(axis, rank)
		require(!slices.Contains(resolved, axis), "axis %d is named twice", axis)
		resolved = append(resolved, axis)
	}
	return resolved
}

func sequence(start, step, count int) []int {
	require(count <= maxValues, "an axis of length %d is above the limit of %d values", count, maxValues)
	numbers := make([]int, max(count, 0))
	for i := range numbers {
		numbers[i] = start + i*step
	}
	return numbers
}
