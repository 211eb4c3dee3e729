package eval

import (
	"errors"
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
		ignores: []string{"quality", "af", "rate"},
		sets:    []*set{whole("challenge-2015")},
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

func scoreVTAlarm(r *record, out *output) (tally, error) {
	header, err := wfdb.ReadHeader(r.path())
	if err != nil {
		return nil, err
	}
	for _, comment := range header.Comments {
		if verdict := strings.ToLower(strings.Trim(comment, "# ")); verdict == "true alarm" || verdict == "false alarm" {
			var c score.Counts
			c.Count(verdict == "true alarm", score.VTAlarmConfirmed(out.episodes(ecg.VT, ecg.VF)))
			return tally{}.addCounts("alarms", c), nil
		}
	}
	return nil, errors.New(`its header has no comment "True alarm" or "False alarm"`)
}
