// Package lead has the operators that choose, join and recombine leads.
package lead

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/ecgflow/ecgflow/pipeline"
)

// Components returns the lead operators.
func Components() pipeline.Registry {
	return pipeline.Registry{selectLeads(), mergeLeads(), patchPlacement(), patchOrientation(), patchConvert(), standardLeads()}
}

// find returns the place of each wanted name among those available. A name
// matches in any case, and a number that is no name counts from 1.
func find(wanted, available []string) ([]int, error) {
	var places []int
	for _, name := range wanted {
		i := slices.Index(available, name)
		if i < 0 {
			i = slices.IndexFunc(available, func(other string) bool { return strings.EqualFold(other, name) })
		}
		if number, err := strconv.Atoi(name); i < 0 && err == nil && number <= len(available) {
			i = number - 1
		}
		if i < 0 {
			return nil, fmt.Errorf("there is no lead %q, only %s", name, strings.Join(available, ", "))
		}
		if slices.Contains(places, i) {
			return nil, fmt.Errorf("lead %q is named twice", available[i])
		}
		places = append(places, i)
	}
	return places, nil
}
