package kernel

import (
	"slices"
	"unsafe"
)

// Layout is the part of a Product that the assembly reads, by the position of its fields.
type Layout struct {
	AStride, CStride, AddendStride int
	Low, High                      float32
}

// Product is a matrix product in which each row of the right-hand factor may start anywhere:
//
//	c[i][j] = clamp(bias[i] + addend[i][j] + sum over k of a[i][k] * b[offsets[k]+j])
//
// With overlapping rows that is a convolution, computed without unfolding its input, as in Dukhan, "The Indirect
// Convolution Algorithm" (2019). Unlike there, vectors run along time, not channels, as ECG networks have few.
type Product struct {
	Layout
	rows, cols int
	offsets    []int32
	reach      int // how many values of b are read
}

// NewProduct describes a product whose result has rows by cols values. There is at least one offset.
func NewProduct(rows, cols int, offsets []int32, layout Layout) *Product {
	if rows < 1 || cols < 1 || slices.Min(offsets) < 0 {
		panic("kernel: a product is empty or has a negative offset")
	}
	return &Product{layout, rows, cols, offsets, int(slices.Max(offsets)) + cols}
}

var tileHeights = [...]int{8, 4, 1}

// Multiply computes a product. The bias and the addend may be nil.
func (s Set) Multiply(p *Product, c, a, b, bias, addend []float32) {
	if s.simd == nil {
		p.multiplyInGo(c, a, b, bias, addend)
		return
	}
	depth, lanes := len(p.offsets), s.simd.lanes
	_, _, _ = c[(p.rows-1)*p.CStride+p.cols-1], a[(p.rows-1)*p.AStride+depth-1], b[p.reach-1]
	if bias != nil {
		_ = bias[p.rows-1]
	}
	if addend != nil {
		_ = addend[(p.rows-1)*p.AddendStride+p.cols-1]
	}
	row, layout := 0, (*byte)(unsafe.Pointer(&p.Layout))
	for h, height := range &tileHeights {
		if p.rows-row < height {
			continue
		}
		tiles, routines := (p.rows-row)/height, s.simd.tiles[h]
		for col := 0; col < p.cols; {
			vectors := stripVectors((p.cols-col+lanes-1)/lanes, len(routines))
			width := min(vectors*lanes, p.cols-col)
			routines[vectors-1](&c[row*p.CStride+col], &a[row*p.AStride], &b[col], at(bias, row),
				at(addend, row*p.AddendStride+col), &p.offsets[0], layout, depth, tiles, width-(vectors-1)*lanes)
			col += width
		}
		row += tiles * height
	}
}

// stripVectors chooses the next strip's width so that the last one is not left narrow, which would be slow.
func stripVectors(left, widest int) int {
	if left > widest && left < 2*widest {
		return (left + 1) / 2
	}
	return min(left, widest)
}

func at(optional []float32, i int) *float32 {
	if optional == nil {
		return nil
	}
	return &optional[i]
}

func (p *Product) multiplyInGo(c, a, b, bias, addend []float32) {
	for i := range p.rows {
		sums, weights, offsets := c[i*p.CStride:][:p.cols], a[i*p.AStride:], p.offsets
		clear(sums)
		if addend != nil {
			copy(sums, addend[i*p.AddendStride:][:p.cols])
		}
		for ; len(offsets) >= 4; weights, offsets = weights[4:], offsets[4:] {
			w0, w1, w2, w3 := weights[0], weights[1], weights[2], weights[3]
			x0, x1 := b[offsets[0]:][:len(sums)], b[offsets[1]:][:len(sums)]
			x2, x3 := b[offsets[2]:][:len(sums)], b[offsets[3]:][:len(sums)]
			for j := range sums {
				sums[j] += w0*x0[j] + w1*x1[j] + w2*x2[j] + w3*x3[j]
			}
		}
		for k, offset := range offsets {
			for j, x := range b[offset:][:len(sums)] {
				sums[j] += weights[k] * x
			}
		}
		var shift float32
		if bias != nil {
			shift = bias[i]
		}
		for j, sum := range sums {
			sums[j] = min(max(sum+shift, p.Low), p.High)
		}
	}
}
