package atrial

import (
	"slices"
	"strings"
)

// atrialColumns returns the places of the leads that show the atria best, at most count of them.
func atrialColumns(leads []string, count int) []int {
	var preferred, others []int
	for i, name := range leads {
		if slices.Contains([]string{"II", "MLII", "V1"}, strings.ToUpper(name)) {
			preferred = append(preferred, i)
		} else {
			others = append(others, i)
		}
	}
	return append(preferred, others...)[:min(count, len(leads))]
}
