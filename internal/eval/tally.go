package eval

import "github.com/ecgflow/ecgflow/internal/eval/score"

// A tally holds a record's observations by name. Joining the lists pools records, which serves
// sums and medians alike.
type tally map[string][]float64

func (t tally) add(name string, values ...float64) { t[name] = append(t[name], values...) }

func (t tally) pool(other tally) {
	for name, values := range other {
		t.add(name, values...)
	}
}

func (t tally) sum(name string) float64 {
	sum := 0.0
	for _, v := range t[name] {
		sum += v
	}
	return sum
}

func (t tally) addCounts(name string, c score.Counts) tally {
	t.add(name+" tp", c.TP)
	t.add(name+" fn", c.FN)
	t.add(name+" fp", c.FP)
	t.add(name+" tn", c.TN)
	return t
}

func (t tally) counts(name string) score.Counts {
	return score.Counts{TP: t.sum(name + " tp"), FN: t.sum(name + " fn"), FP: t.sum(name + " fp"), TN: t.sum(name + " tn")}
}

// Figure is one number in the results. Its value is NaN where it is undefined.
type Figure struct {
	Name     string
	Value    float64
	Decimals int
}

func count(name string, value float64) Figure   { return Figure{name, value, 0} }
func measure(name string, value float64) Figure { return Figure{name, value, 2} }
