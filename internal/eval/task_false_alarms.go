package eval

import (
	"github.com/ecgflow/ecgflow/internal/eval/score"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// realPauseSeconds is the 4 s of the asystole alarm, less the leeway of a beat at either end.
const realPauseSeconds = 4 - 2*score.MatchSeconds

func falseAlarmsTask() *task {
	return &task{
		name:  "false_alarms",
		help:  "vf and asystole alerts for which the reference shows no cause",
		reads: ecg.Alerts,
		sets: []*set{
			whole("mitdb").seenInTraining(Part),
			whole("svdb").seenInTraining(All),
			whole("aftdb").annotatedIn("qrs").seenInTraining(All),
			split("cinc2017", "test"),
		},
		takesLabels: true,
		score:       against(scoreFalseAlarms),
		figures: func(t tally) []Figure {
			vf, asystole := t.counts(ecg.VF), t.counts(ecg.Asystole)
			return []Figure{
				measure("hours", t.sum("seconds")/3600),
				count("true_vf", vf.TP), count("false_vf", vf.FP),
				count("true_asystole", asystole.TP), count("false_asystole", asystole.FP),
			}
		},
	}
}

func scoreFalseAlarms(reference *score.Reference, out *output) tally {
	t := tally{"seconds": {reference.Seconds}}
	for alarm, causes := range map[string]score.Spans{ecg.VF: reference.VF(), ecg.Asystole: reference.Pauses(realPauseSeconds)} {
		var c score.Counts
		for _, alert := range out.fired(alarm) {
			c.Count(causes.Overlap(score.Span{Start: alert.Onset, End: alert.T}) > 0, true)
		}
		t.addCounts(alarm, c)
	}
	return t
}
