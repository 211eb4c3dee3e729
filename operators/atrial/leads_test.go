package atrial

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
		if got := atrialColumns(strings.Fields(leads), 2); !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", leads, got, want)
		}
	}
}
