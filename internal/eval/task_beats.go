package eval

import (
	"strings"

	"github.com/ecgflow/ecgflow/internal/eval/score"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

func beatsTask() *task {
	classes := strings.Split("VSFN", "")
	return &task{
		name:  "beats",
		help:  "beat classes",
		reads: ecg.Beats,
		sets:  []*set{ds2(), ds1(), whole("svdb").trainedOn()},
		score: against(func(reference *score.Reference, out *output) tally {
			confusion, t := score.Beats(reference, out.beats), tally{}
			for _, class := range classes {
				t.addCounts(class, confusion.Class(class[0]))
			}
			return t
		}),
		figures: func(t tally) (figures []Figure) {
			for _, class := range classes {
				c, name := t.counts(class), strings.ToLower(class)
				figures = append(figures, count(name+"_beats", c.TP+c.FN), measure(name+"_se", c.Se()), measure(name+"_pp", c.PP()))
			}
			return figures
		},
	}
}
