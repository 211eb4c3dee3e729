package eval

import (
	"github.com/ecgflow/ecgflow/internal/eval/score"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

func afTask() *task {
	return &task{
		name:    "af",
		help:    "AF by time, or by record where a folder has a REFERENCE.csv",
		reads:   ecg.Episodes,
		rhythms: []string{ecg.AF},
		sets: []*set{
			whole("afdb").fromBeats("qrs"),
			whole("nsrdb").fromBeats("atr"),
			ds2(),
			split("cinc2017", "test"),
			whole("ltafdb").fromBeats("atr").trainedOn(),
			ds1(),
			named("cinc2017 training", "cinc2017", score.Split("cinc2017", "train")...).trainedOn(),
		},
		takesLabels: true,
		score:       scoreAF,
		figures:     afFigures,
	}
}

func scoreAF(r *record, out *output) (tally, error) {
	reference, err := r.reference()
	if err != nil {
		return nil, err
	}
	episodes := out.episodes(ecg.AF)
	if r.label != "" {
		var c score.Counts
		c.Count(r.label == "A", score.MostlyIn(score.Span{End: reference.Seconds}, episodes))
		return tally{}.addCounts("af", c), nil
	}
	t := tally{}.addCounts("af", score.AF(reference, episodes))
	t.add("seconds", reference.Seconds)
	if r.set.beats != "" && len(out.beats) > 0 {
		// Beat files often stop before their record does, and what follows cannot be found.
		rest := score.Span{Start: out.beats[len(out.beats)-1].T, End: reference.Seconds}
		t.add("af after the beats", max(0, reference.Rhythm("(AFIB").Overlap(rest)))
	}
	truth := reference.Rhythm("(AFIB", "(AFL")
	for _, episode := range episodes {
		if episode.Seconds() >= clinicalAFSeconds && truth.Overlap(episode) == 0 {
			t.add("false episodes", 1)
		}
	}
	return t, nil
}

// clinicalAFSeconds is the length from which an episode counts as AF in the clinic, and raises an alert.
const clinicalAFSeconds = 30

func afFigures(t tally) []Figure {
	c := t.counts("af")
	figures := []Figure{measure("se", c.Se()), measure("sp", c.Sp()), measure("pp", c.PP()), measure("f1", c.F1())}
	if t["af after the beats"] != nil {
		figures = append(figures, measure("se_to_last_beat", score.Percent(c.TP, c.TP+c.FN-t.sum("af after the beats"))))
	}
	if t["seconds"] == nil {
		return append(figures, count("af_records", c.TP+c.FN))
	}
	return append(figures, measure("hours", t.sum("seconds")/3600), measure("af_hours", (c.TP+c.FN)/3600),
		count("missed_s", c.FN), count("false_s", c.FP), count("false_episodes", t.sum("false episodes")))
}
