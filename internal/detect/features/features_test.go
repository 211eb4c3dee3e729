package features

import (
	"slices"
	"testing"
)

func TestFieldsAppearInOrderAndShareMemory(t *testing.T) {
	type row struct {
		wave [2]float32
		rate float32
	}
	rows := []row{{[2]float32{1, 2}, 3}, {[2]float32{4, 5}, 0}}
	Vector(&rows[1])[2] = 6
	if got := Matrix(rows); !slices.Equal(got, []float32{1, 2, 3, 4, 5, 6}) {
		t.Errorf("got %v", got)
	}
	if got := Matrix[row](nil); len(got) != 0 {
		t.Errorf("no rows give %v", got)
	}
}
