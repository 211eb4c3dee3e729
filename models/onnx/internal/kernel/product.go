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

// Product is a matrix product in which each row of the right-hand factor may start anywhere, and the left-hand
// one is stored transposed:
//
//	c[i][j] = clamp(bias[i] + addend[i][j] + sum over k of a[k][i] * b[offsets[k]+j])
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

// heightBits gives the heights of tiles as powers of two, since a division takes as long as a small product.
var heightBits = [...]uint{4, 3, 2, 0}

// Multiply computes a product. The bias and the addend may be nil.
func (s Set) Multiply(p *Product, c, a, b, bias, addend []float32) {
	if s.simd == nil {
		p.multiplyInGo(c, a, b, bias, addend)
		return
	}
	depth, laneBits := len(p.offsets), s.simd.laneBits
	_, _, _ = c[(p.rows-1)*p.CStride+p.cols-1], a[(depth-1)*p.AStride+p.rows-1], b[p.reach-1]
	if bias != nil {
		_ = bias[p.rows-1]
	}
	if addend != nil {
		_ = addend[(p.rows-1)*p.AddendStride+p.cols-1]
	}
	row, layout := 0, (*byte)(unsafe.Pointer(&p.Layout))
	for h, bits := range &heightBits {
		tiles, routines := (p.rows-row)>>bits, s.simd.tiles[h]
		// The tallest tile is one vector wide, and pays only where no wider one can be used.
		if tiles == 0 || h == 0 && p.cols > len(routines)<<laneBits {
			continue
		}
		for col := 0; col < p.cols; {
			vectors := stripVectors((p.cols-col-1)>>laneBits+1, len(routines))
			width := min(vectors<<laneBits, p.cols-col)
			routines[vectors-1](&c[row*p.CStride+col], &a[row], &b[col], at(bias, row),
				at(addend, row*p.AddendStride+col), &p.offsets[0], layout, depth, tiles, width-(vectors-1)<<laneBits)
			col += width
		}
		row += tiles << bits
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
		sums, next, offsets := c[i*p.CStride:][:p.cols], i, p.offsets
		clear(sums)
		if addend != nil {
			copy(sums, addend[i*p.AddendStride:][:p.cols])
		}
		for ; len(offsets) >= 4; next, offsets = next+4*p.AStride, offsets[4:] {
			w0, w1, w2, w3 := a[next], a[next+p.AStride], a[next+2*p.AStride], a[next+3*p.AStride]
			x0, x1 := b[offsets[0]:][:len(sums)], b[offsets[1]:][:len(sums)]
			x2, x3 := b[offsets[2]:][:len(sums)], b[offsets[3]:][:len(sums)]
			for j := range sums {
				sums[j] += w0*x0[j] + w1*x1[j] + w2*x2[j] + w3*x3[j]
			}
		}
		for k, offset := range offsets {
			for j, x := range b[offset:][:len(sums)] {
				sums[j] += a[next+k*p.AStride] * x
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
