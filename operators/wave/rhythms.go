package wave

import (
	"slices"

	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// rhythms holds the episodes that may still concern a beat, each as it was last told.
type rhythms []ecg.Episode

func (r *rhythms) update(e ecg.Episode) {
	if i := slices.IndexFunc(*r, func(old ecg.Episode) bool { return old.Open && old.Rhythm == e.Rhythm }); i >= 0 {
		(*r)[i] = e
	} else {
		*r = append(*r, e)
	}
}

// at reports whether t lies in a rhythm that matches. An open episode is taken to go on.
func (r *rhythms) at(t float64, matches func(rhythm string) bool) bool {
	return slices.ContainsFunc(*r, func(e ecg.Episode) bool {
		return matches(e.Rhythm) && e.Start <= t && (e.Open || t <= e.End)
	})
}

func (r *rhythms) forgetBefore(t float64) {
	*r = slices.DeleteFunc(*r, func(e ecg.Episode) bool { return !e.Open && e.End < t })
}

func isAF(rhythm string) bool { return rhythm == ecg.AF }
func isVF(rhythm string) bool { return rhythm == ecg.VF }
