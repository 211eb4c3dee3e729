package pipeline

import (
	"maps"
	"slices"

	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// RhythmSet is the rhythms that an operator looks for. [Finds] and [FindsFunc] make one.
type RhythmSet struct {
	list func(settings any) []ecg.Rhythm
}

// Finds declares rhythms by name.
func Finds(names ...string) *RhythmSet {
	rhythms := make([]ecg.Rhythm, len(names))
	for i, name := range names {
		rhythms[i].Name = name
	}
	return &RhythmSet{func(any) []ecg.Rhythm { return rhythms }}
}

// FindsFunc declares rhythms that depend on the settings, or that have a title
// and an urgency of their own. S must be the operator's settings, which list
// gets once they have been checked.
func FindsFunc[S any](list func(settings *S) []ecg.Rhythm) *RhythmSet {
	return &RhythmSet{func(s any) []ecg.Rhythm { return list(s.(*S)) }}
}

func (v *vertex) rhythmsFor(patient string) []ecg.Rhythm {
	finds, s := v.component.Spec.Finds, v.settingsFor(patient)
	if finds == nil || s == nil || !s.Usable {
		return nil
	}
	return slices.Clone(finds.list(s.Value))
}

// Rhythms lists what the graph's operators look for in any patient. Of two with
// one name, the first is listed.
func (g *Graph) Rhythms() []ecg.Rhythm {
	var all []ecg.Rhythm
	for _, v := range g.operators {
		for _, patient := range append([]string{""}, slices.Sorted(maps.Keys(v.patients))...) {
			for _, r := range v.rhythmsFor(patient) {
				if !slices.ContainsFunc(all, func(other ecg.Rhythm) bool { return other.Name == r.Name }) {
					all = append(all, r)
				}
			}
		}
	}
	return all
}
