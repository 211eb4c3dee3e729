// Package leads says which of a recording's leads are preferred, by their names.
package leads

import (
	"slices"
	"strings"
)

// IsII reports whether a lead is II, the usual one for reading a rhythm. Holter
// recordings call it MLII, modified lead II, as its electrodes are on the torso.
func IsII(name string) bool { return strings.EqualFold(name, "II") || strings.EqualFold(name, "MLII") }

func isV1(name string) bool { return strings.EqualFold(name, "V1") }
func isV5(name string) bool { return strings.EqualFold(name, "V5") }

// ForRhythm returns the places of at most count leads: all of them if there are
// no more, and else II, V1 and V5, which see the heart from different sides,
// followed by the first of the rest.
func ForRhythm(names []string, count int) []int {
	var preferred []int
	for _, is := range []func(string) bool{IsII, isV1, isV5} {
		if i := slices.IndexFunc(names, is); i >= 0 && len(names) > count {
			preferred = append(preferred, i)
		}
	}
	return fill(preferred, len(names), count)
}

// ForAtria returns the places of at most count leads, first II and V1, which show the atria best.
func ForAtria(names []string, count int) []int {
	var preferred []int
	for i, name := range names {
		if IsII(name) || isV1(name) {
			preferred = append(preferred, i)
		}
	}
	return fill(preferred, len(names), count)
}

// fill adds the other leads in their order, and cuts the list to count.
func fill(chosen []int, leads, count int) []int {
	for i := range leads {
		if !slices.Contains(chosen, i) {
			chosen = append(chosen, i)
		}
	}
	return chosen[:min(count, leads)]
}
