package eval

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"strings"

	"github.com/ecgflow/ecgflow/internal/eval/score"
	"github.com/ecgflow/ecgflow/internal/formats/wfdb"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

func wavesTask() *task {
	return &task{
		name:    "waves",
		help:    "the share of wave bounds found, and the mean and standard deviation of their errors in ms",
		config:  "intervals",
		reads:   ecg.WaveBounds,
		special: true,
		sets: []*set{
			split("ludb", "test").annotatedIn("ii"),
			split("qtdb", "test").annotatedIn("q1c"),
			split("ludb", "validation").annotatedIn("ii").trainedOn(),
			split("qtdb", "validation").annotatedIn("q1c").trainedOn(),
		},
		score:   scoreWaves,
		figures: waveFigures,
	}
}

var (
	boundNames    = [...]string{"p_on", "p_off", "qrs_on", "qrs_off", "t_off"}
	intervalNames = [...]string{"pr", "qrs", "qt"}
)

// scoreWaves scores the lead that the annotation file is named after, or else the first.
func scoreWaves(r *record, out *output) (tally, error) {
	extension := cmp.Or(r.set.annotations, "atr")
	reference, err := score.ReadWaves(r.path(), extension)
	if err != nil {
		return nil, err
	}
	header, err := wfdb.ReadHeader(r.path())
	if err != nil {
		return nil, err
	}
	if len(header.Signals) == 0 {
		return nil, errors.New("it has no signal")
	}
	named := slices.IndexFunc(header.Signals, func(s wfdb.SignalSpec) bool { return strings.EqualFold(s.Name, extension) })
	var found []ecg.Waves
	for _, event := range out.events {
		if w, ok := event.(ecg.Waves); ok && w.Lead == header.Signals[max(0, named)].Name {
			found = append(found, w)
		}
	}
	t := tally{}
	for i, want := range reference {
		got := score.WavesAt(found, want.T)
		compareWaves(t, want, got)
		// Labels may begin at a QRS complex, so the first beat's lack of a P wave says nothing.
		if i > 0 && math.IsNaN(want.POn) && math.IsNaN(want.POff) {
			t.add("without p", 1)
			if !math.IsNaN(got.POn) {
				t.add("false p", 1)
			}
		}
	}
	return t, nil
}

func compareWaves(t tally, want, got ecg.Waves) {
	bounds := func(w ecg.Waves) [len(boundNames)]float64 {
		return [...]float64{w.POn, w.POff, w.QRSOn, w.QRSOff, w.TOff}
	}
	misses := bounds(got)
	for i, labelled := range bounds(want) {
		if !math.IsNaN(labelled) {
			t.add(boundNames[i]+" labelled", 1)
		}
		if misses[i] -= labelled; math.Abs(misses[i]) <= score.MatchSeconds {
			t.add(boundNames[i], 1000*misses[i])
		} else {
			misses[i] = math.NaN()
		}
	}
	pOn, qrsOn, qrsOff, tOff := misses[0], misses[2], misses[3], misses[4]
	for i, miss := range [len(intervalNames)]float64{qrsOn - pOn, qrsOff - qrsOn, tOff - qrsOn} {
		if !math.IsNaN(miss) {
			t.add(intervalNames[i], 1000*miss)
		}
	}
}

func waveFigures(t tally) []Figure {
	var figures []Figure
	mean := func(name string) float64 { return t.sum(name) / float64(len(t[name])) }
	for _, name := range boundNames {
		centre, squares := mean(name), 0.0
		for _, miss := range t[name] {
			squares += (miss - centre) * (miss - centre)
		}
		figures = append(figures, Figure{name + "_found", score.Percent(float64(len(t[name])), t.sum(name+" labelled")), 1},
			Figure{name + "_mean", centre, 1}, Figure{name + "_sd", math.Sqrt(squares / max(0, float64(len(t[name])-1))), 1})
	}
	for _, name := range intervalNames {
		figures = append(figures, Figure{name + "_mean", mean(name), 1})
	}
	return append(figures, count("without_p", t.sum("without p")), count("false_p", t.sum("false p")))
}
