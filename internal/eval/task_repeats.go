package eval

import (
	"github.com/ecgflow/ecgflow/internal/eval/score"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

const repeatSeconds = 30

// repeatsTask counts how often one event pages twice. A high-priority alert is a repeat when the same
// alarm, at any priority, fired for that patient less than repeatSeconds before. Nobody acknowledges.
func repeatsTask() *task {
	return &task{
		name:  "repeats",
		help:  "the share of high-priority alerts that follow one of the same alarm within 30 s",
		reads: ecg.Alerts,
		sets: []*set{
			split("challenge-2015", "test"),
			split("challenge-2015", "train").seenInTraining(All),
			whole("vfdb").seenInTraining(All),
			split("challenge-2015", "train").trainedOn(),
			whole("vfdb").trainedOn(),
		},
		takesLabels: true,
		special:     true,
		score:       func(_ *record, out *output) (tally, error) { return scoreRepeats(out), nil },
		figures: func(t tally) []Figure {
			alerts, repeats := t.sum("alerts"), t.sum("repeats")
			return []Figure{count("high_alerts", alerts), count("repeats", repeats), measure("share", score.Percent(repeats, alerts))}
		},
	}
}

func scoreRepeats(out *output) tally {
	t, latest := tally{}, map[string]float64{}
	for _, a := range out.alerts() {
		if a.State != ecg.Firing {
			continue
		}
		if a.Priority == ecg.High {
			t.add("alerts", 1)
			if before, ok := latest[a.Alarm]; ok && a.T-before < repeatSeconds {
				t.add("repeats", 1)
			}
		}
		latest[a.Alarm] = a.T
	}
	return t
}
