package engine

import (
	"slices"

	"github.com/ecgflow/ecgflow/models/onnx/internal/kernel"
	"github.com/ecgflow/ecgflow/models/onnx/internal/wire"
)

// Limits keep a huge or damaged model from taking the machine's memory or time.
const (
	maxRank   = 8
	maxValues = 1 << 24 // in one tensor; float32 holds every count up to this exactly
	maxMemory = 1 << 26 // values in all tensors and index tables together
	maxWork   = 1 << 32 // multiplications and additions in one run
	maxSteps  = 1 << 13
)

// value is a tensor of the graph. Views of other shapes share its buffer.
type value struct {
	*buffer
	shape    []int
	integer  bool      // whether the graph takes it for integers, whose division truncates
	epilogue *epilogue // set while the step that computes it can take on more work
}

func (v *value) rank() int { return len(v.shape) }

// view returns the same values in another shape.
func (v *value) view(shape ...int) *value {
	require(checkedSize(shape) == v.size, "shape %v cannot become %v", v.shape, shape)
	return &value{buffer: v.buffer, shape: slices.Clone(shape), integer: v.integer}
}

// Size is the number of values in a tensor of the given shape.
func Size(shape []int) int {
	size := 1
	for _, length := range shape {
		size *= length
	}
	return size
}

func checkedSize(shape []int) int {
	require(len(shape) <= maxRank, "a tensor has %d axes, and the limit is %d", len(shape), maxRank)
	bound := 1
	for _, length := range shape {
		require(length >= 0, "shape %v has a negative length", shape)
		bound *= min(max(length, 1), maxValues+1)
		require(bound <= maxValues, "a tensor of shape %v is above the limit of %d values", shape, maxValues)
	}
	return Size(shape)
}

// builder collects the steps of a program.
type builder struct {
	kernels kernel.Set
	opset   int
	values  map[string]*value
	readers map[string]int
	steps   []func(Arena)
	buffers []*buffer
	memory  int
	work    float64
}

// claim accounts for memory before it is allocated.
func (b *builder) claim(values int) {
	b.memory += values
	require(b.memory <= maxMemory, "the model needs more than the limit of %d MiB of memory", maxMemory*4>>20)
}

// charge accounts for a step that does some work for each value of its result. A short row costs a whole vector.
func (b *builder) charge(result *value, each int) {
	cols := result.shape[result.rank()-1]
	b.work += float64(result.size/cols*max(cols, kernel.CacheLine)) * float64(each)
	require(b.work <= maxWork, "one run takes more than the limit of %d operations", maxWork)
}

// variable declares a tensor that a step will write.
func (b *builder) variable(shape ...int) *value {
	size := checkedSize(shape)
	b.claim(size + kernel.CacheLine)
	return &value{buffer: &buffer{size: size}, shape: slices.Clone(shape)}
}

func (b *builder) constant(data []float32, shape ...int) *value {
	require(len(data) == checkedSize(shape), "a constant of shape %v has %d values", shape, len(data))
	v := b.variable(shape...)
	v.data = kernel.Aligned(v.size)
	copy(v.data, data)
	return v
}

func (b *builder) scalar(x float32) *value { return b.constant([]float32{x}) }

func (b *builder) integerConstant(integers []int, shape ...int) *value {
	data := make([]float32, len(integers))
	for i, x := range integers {
		data[i] = float32(x)
	}
	v := b.constant(data, shape...)
	v.integer = true
	return v
}

func (b *builder) fromTensor(t *wire.Tensor) *value {
	require(t.Type.Supported(), "tensor %q is of type %v, which is not supported", t.Name, t.Type)
	v := b.constant(t.Data, narrow(t.Shape)...)
	v.integer = isInteger(t.Type)
	return v
}

func isInteger(t wire.Type) bool { return t != wire.Float && t != wire.Double }

func list(values ...*value) []*value { return values }

// step adds work that reads some values, of which any may be nil, and writes others: first its result, which it
// returns, then any scratch space. If all that it reads is constant, the work is done now and never again.
func (b *builder) step(reads, writes []*value, run func(Arena)) *value {
	if writes[0].size == 0 || !slices.ContainsFunc(reads, func(v *value) bool { return v != nil && !v.isConstant() }) {
		for _, v := range writes {
			v.data = kernel.Aligned(v.size)
		}
		if writes[0].size > 0 {
			run(nil)
		}
		return writes[0]
	}
	require(len(b.steps) < maxSteps, "the model has more than the limit of %d steps", maxSteps)
	for _, v := range reads {
		if v != nil {
			v.lastStep = len(b.steps)
		}
	}
	for _, v := range writes {
		b.reserve(v, len(b.steps))
	}
	b.steps = append(b.steps, run)
	return writes[0]
}

func (b *builder) reserve(v *value, step int) {
	v.firstStep, v.lastStep = step, max(step, 0)
	b.buffers = append(b.buffers, v.buffer)
}
