package leads

import (
	"slices"
	"strings"
	"testing"
)

func TestAtrialColumns(t *testing.T) {
	for leads, want := range map[string][]int{
		"i ii iii avr v1 v2": {1, 4},
		"V5 MLII":            {1, 0},
		"ECG":                {0},
	} {
		if got := ForAtria(strings.Fields(leads), 2); !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", leads, got, want)
		}
	}
}

func TestRhythmLeadsKnowModifiedLeadII(t *testing.T) {
	for _, c := range []struct {
		names []string
		want  []int
	}{
		{[]string{"V5", "MLII"}, []int{0, 1}},
		{[]string{"I", "ii", "III", "V1", "V5"}, []int{1, 3, 4}},
		{[]string{"V2", "V3", "V4", "MLII"}, []int{3, 0, 1}},
		{nil, nil},
	} {
		if got := ForRhythm(c.names, 3); !slices.Equal(got, c.want) {
			t.Errorf("%q: got %v, want %v", c.names, got, c.want)
		}
	}
}
