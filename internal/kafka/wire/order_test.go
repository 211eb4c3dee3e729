package wire

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
)

// counting returns a block whose samples are their own indexes.
func counting(from, to int64) Block {
	column := make([]float32, to-from)
	for i := range column {
		column[i] = float32(from + int64(i))
	}
	return Block{Index: from, Columns: [][]float32{column}}
}

func TestOrder(t *testing.T) {
	for _, c := range []struct{ name, in, want string }{
		{"duplicates", "0-5 0-5 5-10 0-5", "0-5 5-10"},
		{"overlap", "0-5 3-9", "0-5 5-9"},
		{"late", "0-5 10-15 10-15 5-10", "0-5 5-10 10-15"},
		{"too late", "0-5 10-15 15-20 20-25 5-10", "0-5 10-15 15-20 20-25"},
		{"one long block may be overtaken", "50-100 0-50", "0-50 50-100"},
		{"a wild index", "0-5 9000-9005 skip 5-10 10-15", "0-5 5-10 10-15"},
		{"the producer stops", "0-5 10-15 skip", "0-5 10-15"},
	} {
		order := Order{MaxHeld: 10}
		var got []string
		for step := range strings.FieldsSeq(c.in) {
			var from, to int64
			if _, err := fmt.Sscanf(step, "%d-%d", &from, &to); err == nil {
				order.Add(counting(from, to))
			} else {
				order.Skip(100)
			}
			for b, ok := order.Pop(); ok; b, ok = order.Pop() {
				got = append(got, fmt.Sprintf("%d-%d", b.Index, b.End()))
			}
		}
		if strings.Join(got, " ") != c.want {
			t.Errorf("%s: got %v, want %s", c.name, got, c.want)
		}
	}
}

func TestShuffledAndRepeatedBlocksGiveEverySampleOnce(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	order := Order{MaxHeld: 200}
	var next, sent int64
	for range 500 {
		var burst []Block
		for range 4 {
			end := sent + 1 + random.Int64N(20)
			burst = append(burst, counting(sent, end), counting(max(0, sent-random.Int64N(4)), end))
			sent = end
		}
		for _, i := range random.Perm(len(burst)) {
			order.Add(burst[i])
			for b, ok := order.Pop(); ok; b, ok = order.Pop() {
				if b.Index != next || b.Columns[0][0] != float32(next) {
					t.Fatalf("got index %d with sample %g, want %d", b.Index, b.Columns[0][0], next)
				}
				next = b.End()
			}
		}
	}
	if next != sent {
		t.Errorf("%d of %d samples came out", next, sent)
	}
}
