package eval

import "github.com/ecgflow/ecgflow/pipeline/ecg"

// vtAlarmsTask scores the VT alarms of icuAlarmsTask alone, with only the operators that they need.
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
		figures: keptAndSilenced,
	}
}

// isAnotherAlarm reports whether the header names one of the challenge's other four alarms. A header
// that cannot be read does not, so that scoring reports it.
func isAnotherAlarm(r *record) bool {
	comments, _ := headerComments(r)
	alarm, ok := alarmIn(comments)
	return ok && alarm.name != vtAlarm().name
}

func scoreVTAlarm(r *record, out *output) (tally, error) {
	comments, err := headerComments(r)
	if err != nil {
		return nil, err
	}
	return vtAlarm().score(comments, out)
}
