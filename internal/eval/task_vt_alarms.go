package eval

import (
	"errors"
	"slices"
	"strings"

	"github.com/ecgflow/ecgflow/internal/eval/score"
	"github.com/ecgflow/ecgflow/internal/formats/wfdb"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

func vtAlarmsTask() *task {
	return &task{
		name:    "vt_alarms",
		help:    "how many of a bedside monitor's true VT alarms are kept, and false ones silenced",
		reads:   ecg.Episodes,
		rhythms: []string{ecg.VT, ecg.VF},
		sets: []*set{
			split("challenge-2015", "test"),
			split("challenge-2015", "train").seenInTraining(All),
			whole("challenge-2015").seenInTraining(Part),
			split("challenge-2015", "train").trainedOn(),
		},
		skips:   isAnotherAlarm,
		special: true,
		score:   scoreVTAlarm,
		figures: func(t tally) []Figure {
			c := t.counts("alarms")
			return []Figure{
				count("true_alarms", c.TP+c.FN), measure("kept", c.Se()),
				count("false_alarms", c.TN+c.FP), measure("silenced", c.Sp()),
			}
		},
	}
}

// headerComments returns a record's comments in lower case. Those of Challenge 2015 give the type
// of the alarm and the annotators' verdict.
func headerComments(r *record) ([]string, error) {
	header, err := wfdb.ReadHeader(r.path())
	if err != nil {
		return nil, err
	}
	var comments []string
	for _, comment := range header.Comments {
		comments = append(comments, strings.ToLower(strings.Trim(comment, "# ")))
	}
	return comments, nil
}

// isAnotherAlarm reports whether the header names one of the challenge's other four alarms. A header
// that cannot be read does not, so that scoring reports it.
func isAnotherAlarm(r *record) bool {
	comments, _ := headerComments(r)
	return slices.ContainsFunc(comments, func(comment string) bool {
		return slices.Contains([]string{"asystole", "bradycardia", "tachycardia", "ventricular_flutter_fib"}, comment)
	})
}

func scoreVTAlarm(r *record, out *output) (tally, error) {
	comments, err := headerComments(r)
	if err != nil {
		return nil, err
	}
	isTrue := slices.Contains(comments, "true alarm")
	if !isTrue && !slices.Contains(comments, "false alarm") {
		return nil, errors.New(`its header has no comment "True alarm" or "False alarm"`)
	}
	var c score.Counts
	c.Count(isTrue, score.VTAlarmConfirmed(out.episodes(ecg.VT, ecg.VF)))
	return tally{}.addCounts("alarms", c), nil
}
