package eval

import (
	"math"

	"github.com/ecgflow/ecgflow/internal/eval/score"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// vfTask also scores its records with simulated chest compressions, which compose.AddCompressions
// describes. They begin 5 s after each onset, as when an arrest is seen, or 10 s before it, as when
// VF returns during resuscitation. Those 10 s still count as not VF.
func vfTask() *task {
	compressed := func(name string, afterSeconds float64, outOfFold bool) *set {
		return &set{name: name, folders: []string{"cudb", "vfdb"}, outOfFold: outOfFold, derive: withCompressions(afterSeconds)}
	}
	return &task{
		name:  "vf",
		help:  "VF in 4 s windows, and how many episodes raise an alert and how soon",
		reads: ecg.Alerts,
		sets: []*set{
			{name: "cudb and vfdb", folders: []string{"cudb", "vfdb"}, outOfFold: true},
			{name: "cudb", folders: []string{"cudb"}, outOfFold: true},
			{name: "vfdb", folders: []string{"vfdb"}, outOfFold: true},
			compressed("cudb and vfdb with compressions", 5, true),
			compressed("cudb and vfdb with compressions before onset", -10, true),
			(&set{name: "cudb and vfdb, shipped model", folders: []string{"cudb", "vfdb"}}).trainedOn(),
			compressed("cudb and vfdb with compressions, shipped model", 5, false).trainedOn(),
			compressed("cudb and vfdb with compressions before onset, shipped model", -10, false).trainedOn(),
		},
		score:   against(scoreVF),
		figures: vfFigures,
	}
}

func scoreVF(reference *score.Reference, out *output) tally {
	episodes := out.episodes(ecg.VF)
	t := tally{}.addCounts("windows", score.VFWindows(reference, episodes))
	var alerts []float64
	for _, alert := range out.fired(ecg.VF) {
		alerts = append(alerts, alert.T)
	}
	var caught score.Counts
	for _, c := range score.VFAlerts(reference, alerts, episodes) {
		caught.Count(true, c.Caught)
		if !math.IsNaN(c.Delay) {
			t.add("delays", c.Delay)
		}
	}
	return t.addCounts("episodes", caught)
}

func vfFigures(t tally) []Figure {
	windows, episodes := t.counts("windows"), t.counts("episodes")
	return []Figure{
		count("vf_windows", windows.TP+windows.FN), count("other_windows", windows.TN+windows.FP),
		measure("se", windows.Se()), measure("sp", windows.Sp()),
		count("episodes", episodes.TP+episodes.FN), measure("caught", episodes.Se()),
		measure("median_delay_s", score.Median(t["delays"])),
	}
}
