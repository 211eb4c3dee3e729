package engine

import (
	"slices"
	"strings"

	"github.com/ecgflow/ecgflow/models/onnx/internal/kernel"
)

// pass is one direction of a recurrent layer.
type pass struct {
	times, batch, units int
	reverse             bool
	driven              *value   // the input's share of every gate, with its bias: [times, batch, gates*units]
	feedback            *value   // [units, gates*units]
	feedbackBias        *value   // [gates*units]
	initial             []*value // each state: [batch, units]
}

// time returns which time the i-th step works on.
func (p pass) time(i int) int {
	if p.reverse {
		return p.times - 1 - i
	}
	return i
}

// cell adds the step for a pass, and returns the output at every time followed by the final states.
type cell func(n *node, p pass) []*value

// recur does what LSTM and GRU have in common.
func recur(n *node, gates, states int, activations []string, run cell) *value {
	direction := n.choice("direction", "forward", "reverse", "bidirectional")
	directions := 1 + int(truth(direction == "bidirectional"))
	named := n.Attributes["activations"].Strings
	require(named == nil || slices.EqualFunc(named, slices.Repeat(activations, directions), strings.EqualFold),
		"activations %q are not supported", named)
	require(!n.flag("layout") && !n.flag("input_forget") && n.float("clip", 0) == 0 && n.optional(7) == nil,
		"layout, input_forget, clip and peepholes are not supported")
	x := n.filled(0, 3)
	require(x.rank() == 3, "the input has shape %v, but needs 3 axes", x.shape)
	times, batch, units := x.shape[0], x.shape[1], n.filled(2, 3).shape[2]
	for _, length := range narrow(n.known(4)) {
		require(length == times, "sequences of different lengths are not supported")
	}

	results := make([][]*value, 1+states)
	for d := range directions {
		part := func(input int, shape ...int) *value {
			v := n.optional(input)
			if v == nil {
				return n.broadcast(n.scalar(0), shape)
			}
			full := append([]int{directions}, shape...)
			require(slices.Equal(v.shape, full), "input number %d has shape %v, but needs %v", input+1, v.shape, full)
			return n.along(v, 0, []int{d}).view(shape...)
		}
		biases := part(3, 2*gates*units).view(2, gates*units)
		p := pass{times: times, batch: batch, units: units, reverse: d == 1 || direction == "reverse"}
		p.driven = n.multiply(x, n.permute(part(1, gates*units, x.shape[2]), 1, 0))
		n.charge(p.driven, units)
		p.driven = n.combine(kernel.Add, p.driven, n.along(biases, 0, []int{0}))
		p.feedback, p.feedbackBias = n.permute(part(2, gates*units, units), 1, 0), n.along(biases, 0, []int{1})
		for state := range states {
			p.initial = append(p.initial, part(5+state, batch, units))
		}
		for i, result := range run(n, p) {
			results[i] = append(results[i], result.view(result.size/(batch*units), 1, batch, units))
		}
	}
	for _, final := range results[1:] {
		n.moreResults = append(n.moreResults, n.join(1, final...).view(directions, batch, units))
	}
	return n.join(1, results[0]...)
}

// vectors combines slices of equal length.
type vectors struct{ kernel.Set }

func (v vectors) set(dst, a []float32, op kernel.Operation, b []float32) {
	v.Combine(op, kernel.Rows{Data: dst}, kernel.Rows{Data: a}, kernel.Rows{Data: b}, 1, len(dst))
}

func lstm(n *node) *value { return recur(n, 4, 2, []string{"Sigmoid", "Tanh", "Tanh"}, lstmCell) }

func lstmCell(n *node, p pass) []*value {
	units, k := p.units, vectors{n.kernels}
	driven, product := n.combine(kernel.Add, p.driven, p.feedbackBias), denseProduct(1, units, 4*units)
	y, hidden, memory := n.variable(p.times, p.batch, units), n.variable(p.batch, units), n.variable(p.batch, units)
	scratch := n.variable(4 * units)
	n.step(list(driven, p.feedback, p.initial[0], p.initial[1]), list(y, hidden, memory, scratch), func(a Arena) {
		copy(memory.in(a), p.initial[1].in(a))
		gates := scratch.in(a)
		input, output, forget, fresh := gates[:units], gates[units:2*units], gates[2*units:3*units], gates[3*units:]
		for example := range p.batch {
			h, c := p.initial[0].from(a, example*units)[:units], memory.from(a, example*units)[:units]
			for i := range p.times {
				row := p.time(i)*p.batch + example
				k.Multiply(product, gates, h, p.feedback.in(a), nil, driven.from(a, row*4*units))
				k.Apply(kernel.Sigmoid, gates[:3*units], gates)
				k.Apply(kernel.Tanh, fresh, fresh)
				k.set(c, c, kernel.Mul, forget)
				k.set(fresh, fresh, kernel.Mul, input)
				k.set(c, c, kernel.Add, fresh)
				h = y.from(a, row*units)[:units]
				k.Apply(kernel.Tanh, h, c)
				k.set(h, h, kernel.Mul, output)
			}
			copy(hidden.from(a, example*units), h)
		}
	})
	return list(y, hidden, memory)
}

func gru(n *node) *value { return recur(n, 3, 1, []string{"Sigmoid", "Tanh"}, gruCell) }

func gruCell(n *node, p pass) []*value {
	units, k, resetLast := p.units, vectors{n.kernels}, n.flag("linear_before_reset")
	allGates := denseProduct(1, units, 3*units)
	lastGate := kernel.NewProduct(1, units, selection{sequence(2*units, 3*units, units)}.offsets(), unclamped(1, units))
	y, hidden, scratch := n.variable(p.times, p.batch, units), n.variable(p.batch, units), n.variable(3*units)
	n.step(list(p.driven, p.feedback, p.feedbackBias, p.initial[0]), list(y, hidden, scratch), func(a Arena) {
		gates, feedback, bias := scratch.in(a), p.feedback.in(a), p.feedbackBias.in(a)
		update, reset, fresh := gates[:units], gates[units:2*units], gates[2*units:]
		for example := range p.batch {
			h := p.initial[0].from(a, example*units)[:units]
			for i := range p.times {
				row := p.time(i)*p.batch + example
				driven, next := p.driven.from(a, row*3*units), y.from(a, row*units)[:units]
				k.Multiply(allGates, gates, h, feedback, nil, bias)
				k.set(gates[:2*units], gates, kernel.Add, driven)
				k.Apply(kernel.Sigmoid, gates[:2*units], gates)
				if resetLast {
					k.set(fresh, fresh, kernel.Mul, reset)
				} else {
					k.set(reset, reset, kernel.Mul, h)
					k.Multiply(lastGate, fresh, reset, feedback, nil, bias[2*units:])
				}
				k.set(fresh, fresh, kernel.Add, driven[2*units:])
				k.Apply(kernel.Tanh, fresh, fresh)
				k.set(next, h, kernel.Sub, fresh)
				k.set(next, next, kernel.Mul, update)
				k.set(next, next, kernel.Add, fresh)
				h = next
			}
			copy(hidden.from(a, example*units), h)
		}
	})
	return list(y, hidden)
}
