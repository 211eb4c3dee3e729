package eval

import (
	"github.com/ecgflow/ecgflow/internal/eval/score"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

func qrsTask() *task {
	return &task{
		name:  "qrs",
		help:  "beat detection",
		reads: ecg.Beats,
		sets: []*set{
			named("mitdb", "mitdb", append(score.DS1(), score.DS2()...)...).seenInTraining(Part),
			ds2(),
			whole("svdb").seenInTraining(All),
			// The scorer saw neither patient, but it was trained on the noise that is added to them.
			named("nstdb 6 dB", "nstdb", "118e06", "119e06").seenInTraining(Part),
			named("nstdb 0 dB", "nstdb", "118e00", "119e00").seenInTraining(Part),
			ds1(),
			whole("svdb").trainedOn(),
		},
		score: against(func(reference *score.Reference, out *output) tally {
			return tally{}.addCounts("qrs", score.Beats(reference, out.beats).QRS())
		}),
		figures: func(t tally) []Figure {
			c := t.counts("qrs")
			return []Figure{
				count("beats", c.TP+c.FN), count("missed", c.FN), count("extra", c.FP),
				measure("se", c.Se()), measure("pp", c.PP()), measure("f1", c.F1()),
			}
		},
	}
}
