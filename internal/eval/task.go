// Package eval runs a config's operators over annotated recordings, through the real engine, and
// scores what they put out by the rules in docs/accuracy.md.
package eval

import (
	"slices"

	"github.com/ecgflow/ecgflow/internal/eval/score"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// tasks lists every task, in the order in which they are shown.
func tasks() []*task {
	return []*task{qrsTask(), beatsTask(), vfTask(), afTask(), vtAlarmsTask(), wavesTask(), falseAlarmsTask()}
}

// A task is one question about accuracy, and the records that answer it.
type task struct {
	name, help string
	// config is the embedded config that is scored unless the user names one. It is monitor if empty.
	config string
	// reads is the kind of event that is scored. Only the operators that make it are run, with all
	// that feed them, and of those not the types in ignores.
	reads   ecg.Kind
	ignores []string
	sets    []*set
	// takesLabels says that it can score records that have a label in place of annotations.
	takesLabels bool
	// special marks a task that few folders have the annotations for. On a user's, it must be asked for by name.
	special bool
	// score compares one record's output with its reference.
	score func(r *record, out *output) (tally, error)
	// figures sums up one record's tally, or many pooled.
	figures func(t tally) []Figure
}

// A set is the records behind one line of results.
type set struct {
	name    string
	folders []string
	// keep chooses among a folder's records, given each one's name and place in its list. Nil keeps all.
	keep func(name string, place int) bool
	// annotations is the extension of the reference files. It is atr if empty.
	annotations string
	// beats, if not empty, is the extension of the files whose beats stand in for the signal.
	beats string
	// training marks records that the models were trained or tuned on.
	training bool
	// outOfFold scores each record with the VF model that never saw it.
	outOfFold bool
}

// whole returns the set of all records in a folder.
func whole(folder string) *set { return &set{name: folder, folders: []string{folder}} }

func named(name, folder string, records ...string) *set {
	keep := func(record string, _ int) bool { return slices.Contains(records, record) }
	return &set{name: name, folders: []string{folder}, keep: keep}
}

func ds1() *set { return named("mitdb DS1", "mitdb", score.DS1()...).trainedOn() }
func ds2() *set { return named("mitdb DS2", "mitdb", score.DS2()...) }

func cinc2017Test() *set {
	keep := func(record string, _ int) bool { return score.HeldOut2017(record) }
	return &set{name: "cinc2017 test", folders: []string{"cinc2017"}, keep: keep}
}

func (s *set) trainedOn() *set {
	s.training = true
	return s
}

func (s *set) annotatedIn(extension string) *set {
	s.annotations = extension
	return s
}

func (s *set) fromBeats(extension string) *set {
	s.beats = extension
	return s
}

// Task describes a task to the user.
type Task struct{ Name, Help string }

// Tasks lists the tasks.
func Tasks() []Task {
	var list []Task
	for _, t := range tasks() {
		list = append(list, Task{t.name, t.help})
	}
	return list
}
