package kernel

import "math"

// Operation combines two values.
type Operation int

// The operations. Leak is a where a is not negative, and a times b elsewhere.
const (
	Add Operation = iota
	Sub
	Mul
	Div
	Max
	Min
	Leak
	operations
)

// Combine sets dst[i][j] to a[i][j] op b[i][j]. Dst may be a or b.
func (s Set) Combine(op Operation, dst, a, b Rows, rows, cols int) {
	if s.simd == nil {
		combineInGo(op, dst, a, b, 1, rows, cols)
		return
	}
	s.simd.withVector[op](dst.start(rows, cols), a.start(rows, cols), b.start(rows, cols),
		dst.Stride, a.Stride, b.Stride, rows, cols)
}

// CombineScalar sets dst[i][j] to a[i][j] op b[i][0]. Dst may be a.
func (s Set) CombineScalar(op Operation, dst, a, b Rows, rows, cols int) {
	if s.simd == nil {
		combineInGo(op, dst, a, b, 0, rows, cols)
		return
	}
	s.simd.withScalar[op](dst.start(rows, cols), a.start(rows, cols), b.start(rows, 1),
		dst.Stride, a.Stride, b.Stride, rows, cols)
}

func combineInGo(op Operation, dst, a, b Rows, bStep, rows, cols int) {
	for i := range rows {
		out, right := dst.row(i, cols), b.Data[i*b.Stride:]
		for j, x := range a.row(i, cols) {
			switch y := right[j*bStep]; op {
			case Add:
				x += y
			case Sub:
				x -= y
			case Mul:
				x *= y
			case Div:
				x /= y
			case Max:
				x = max(x, y)
			case Min:
				x = min(x, y)
			case Leak:
				x = max(x, 0) + min(x, 0)*y
			}
			out[j] = x
		}
	}
}

// Copy sets dst[i][j] to src[i][j*step].
func (s Set) Copy(dst, src Rows, step, rows, cols int) {
	if s.simd != nil && step < len(s.simd.copyEvery) && s.simd.copyEvery[step] != nil {
		s.simd.copyEvery[step](dst.start(rows, cols), src.start(rows, (cols-1)*step+1), nil,
			dst.Stride, src.Stride, 0, rows, cols)
		return
	}
	for i := range rows {
		out, in := dst.row(i, cols), src.row(i, (cols-1)*step+1)
		if step == 1 {
			copy(out, in)
			continue
		}
		for j := range out {
			out[j] = in[j*step]
		}
	}
}

// Sum sets dst[i] to the sum of the i-th run of cols values in src.
func (s Set) Sum(dst, src []float32, cols int) {
	in := Rows{src, cols}
	if s.simd != nil {
		s.simd.sum(&dst[0], in.start(len(dst), cols), nil, 1, cols, 0, len(dst), cols)
		return
	}
	for i := range dst {
		var sum float64
		for _, x := range in.row(i, cols) {
			sum += float64(x)
		}
		dst[i] = float32(sum)
	}
}

// Function is a function of one value.
type Function int

// The functions.
const (
	Exp Function = iota
	Sigmoid
	Tanh
	Erf
	Abs
	Sqrt
	functions
)

// Apply sets dst[i] to f(src[i]). Dst may be src.
func (s Set) Apply(f Function, dst, src []float32) {
	src = src[:len(dst)]
	if s.simd != nil {
		s.simd.functions[f](&dst[0], &src[0], nil, 0, 0, 0, 1, len(dst))
		return
	}
	exact := [functions]func(float64) float64{math.Exp, sigmoid, math.Tanh, math.Erf, math.Abs, math.Sqrt}[f]
	for i, x := range src {
		dst[i] = float32(exact(float64(x)))
	}
}

func sigmoid(x float64) float64 { return 1 / (1 + math.Exp(-x)) }

// Fill sets every value of dst to v.
func Fill(dst []float32, v float32) {
	if v == 0 || len(dst) == 0 {
		clear(dst)
		return
	}
	dst[0] = v
	for done := 1; done < len(dst); done *= 2 {
		copy(dst[done:], dst[:done])
	}
}
