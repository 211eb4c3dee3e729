package eval

import (
	"errors"
	"slices"
	"strings"

	"github.com/ecgflow/ecgflow/internal/eval/score"
	"github.com/ecgflow/ecgflow/internal/formats/wfdb"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// An icuAlarm is one of the five types of alarm in Challenge 2015.
type icuAlarm struct {
	name    string // in the figures
	comment string // in a record's header
	keptBy  []string
}

func vtAlarm() icuAlarm { return icuAlarm{"vt", "ventricular_tachycardia", []string{ecg.VT, ecg.VF}} }

func icuAlarms() []icuAlarm {
	return []icuAlarm{
		{"asystole", "asystole", []string{ecg.Asystole, ecg.NonCapture}},
		{"brady", "bradycardia", []string{ecg.Brady, ecg.Asystole}},
		{"tachy", "tachycardia", []string{ecg.Tachy, ecg.VT, ecg.VF}},
		vtAlarm(),
		{"vf", "ventricular_flutter_fib", []string{ecg.VF}},
	}
}

// icuAlarmsTask scores the alarms that bedside monitors raised at second 300 of the records of
// Challenge 2015 (Clifford et al. 2015). The config is given the whole record, and is not told which
// alarm it was. It keeps the alarm when an episode of a rhythm in keptBy overlaps seconds 284 to 300,
// and silences it otherwise. The score is the challenge's, in which a true alarm that is silenced
// costs five times as much as a false one that is kept.
func icuAlarmsTask() *task {
	return &task{
		name:  "icu_alarms",
		help:  "how many of a bedside monitor's true alarms of five types are kept, and false ones silenced",
		reads: ecg.Episodes | ecg.Alerts,
		sets: []*set{
			split("challenge-2015", "test"),
			split("challenge-2015", "train").seenInTraining(All),
			split("challenge-2015", "train").trainedOn(),
		},
		special: true,
		score: func(r *record, out *output) (tally, error) {
			comments, err := headerComments(r)
			if err != nil {
				return nil, err
			}
			alarm, ok := alarmIn(comments)
			if !ok {
				return nil, errors.New(`its header has no comment that names an alarm, such as "Asystole"`)
			}
			return alarm.score(comments, out)
		},
		figures: icuFigures,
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

func alarmIn(comments []string) (icuAlarm, bool) {
	for _, alarm := range icuAlarms() {
		if slices.Contains(comments, alarm.comment) {
			return alarm, true
		}
	}
	return icuAlarm{}, false
}

func (a icuAlarm) score(comments []string, out *output) (tally, error) {
	isTrue := slices.Contains(comments, "true alarm")
	if !isTrue && !slices.Contains(comments, "false alarm") {
		return nil, errors.New(`its header has no comment "True alarm" or "False alarm"`)
	}
	var c score.Counts
	c.Count(isTrue, score.AlarmConfirmed(out.episodes(a.keptBy...)))
	return tally{}.addCounts("alarms", c).addCounts(a.name, c), nil
}

func keptAndSilenced(t tally) []Figure {
	c := t.counts("alarms")
	return []Figure{
		count("true_alarms", c.TP+c.FN), measure("kept", c.Se()),
		count("false_alarms", c.TN+c.FP), measure("silenced", c.Sp()),
	}
}

func icuFigures(t tally) []Figure {
	all := t.counts("alarms")
	figures := append([]Figure{measure("score", score.Percent(all.TP+all.TN, all.TP+all.TN+all.FP+5*all.FN))}, keptAndSilenced(t)...)
	for _, alarm := range icuAlarms() {
		if c := t.counts(alarm.name); c != (score.Counts{}) {
			figures = append(figures, count(alarm.name+"_kept", c.TP), count(alarm.name+"_true", c.TP+c.FN),
				count(alarm.name+"_silenced", c.TN), count(alarm.name+"_false", c.TN+c.FP))
		}
	}
	return figures
}
