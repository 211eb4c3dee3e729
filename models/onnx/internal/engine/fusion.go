package engine

import (
	"slices"

	"github.com/ecgflow/ecgflow/models/onnx/internal/kernel"
)

// epilogue is the work that a convolution or matrix product does on its results while they are still in registers.
// The only reader of such a result may add to it in place of a step of its own.
type epilogue struct {
	product *kernel.Product
	addend  *value
	// rescale, if set, makes the step compute scale*result + shift per channel, by changing its constant weights.
	rescale func(scale, shift *value)
	// rowAddend tells whether the addend may be a single row, repeated.
	rowAddend bool
}

func unclamped(aStride, cStride int) kernel.Layout {
	return kernel.Layout{AStride: aStride, CStride: cStride, AddendStride: cStride, Low: -infinity(), High: infinity()}
}

// offer opens a result to fusion, unless it was computed while loading.
func (v *value) offer(e *epilogue) *value {
	if !v.isConstant() {
		v.epilogue = e
	}
	return v
}

// Clamping comes last in the kernel, so nothing is absorbed after it.
func (v *value) absorbClamp(low, high float32) bool {
	if v.epilogue == nil {
		return false
	}
	v.epilogue.product.Low, v.epilogue.product.High = low, high
	v.epilogue = nil
	return true
}

func (v *value) absorbAddend(addend *value) bool {
	e := v.epilogue
	if e == nil || e.addend != nil || addend.rank() > v.rank() || !addend.isConstant() && addend.firstStep >= v.firstStep {
		return false
	}
	switch shape := withRank(addend.shape, v.rank()); {
	case slices.Equal(shape, v.shape):
	case e.rowAddend && slices.Equal(shape, withRank(v.shape[v.rank()-1:], v.rank())):
		e.product.AddendStride = 0
	default:
		return false
	}
	e.addend = addend
	addend.lastStep = max(addend.lastStep, v.firstStep)
	return true
}

func (v *value) absorbRescaling(scale, shift *value) bool {
	e := v.epilogue
	if e == nil || e.rescale == nil || !scale.isConstant() || !shift.isConstant() {
		return false
	}
	if e.addend != nil && (!e.rowAddend || !e.addend.isConstant()) {
		return false
	}
	e.rescale(scale, shift)
	return true
}

// rescaled returns scale*term + shift, where a term that is nil counts as zero.
func (b *builder) rescaled(term, scale, shift *value) *value {
	if term == nil {
		return shift
	}
	return b.combine(kernel.Add, b.combine(kernel.Mul, term, scale), shift)
}
