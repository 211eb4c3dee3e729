package score

import (
	"math"
	"reflect"
	"testing"

	"github.com/ecgflow/ecgflow/internal/formats/wfdb"
)

// note is an annotation: a symbol, or a rhythm if it starts with "(".
type note struct {
	t    float64
	text string
}

func annotated(seconds float64, notes ...note) *Reference {
	const rate = 1000
	var annotations []wfdb.Annotation
	for _, n := range notes {
		a := wfdb.Annotation{Sample: int64(math.Round(n.t * rate)), Code: wfdb.Rhythm, Aux: n.text}
		if n.text[0] != '(' {
			a.Code, _ = wfdb.CodeOf(n.text)
		}
		annotations = append(annotations, a)
	}
	return NewReference(annotations, rate, seconds)
}

func equal(t *testing.T, what string, got, want any) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func TestSpans(t *testing.T) {
	s := Union(Span{8, 9}, Span{1, 3}, Span{5, 5}, Span{3, 4}, Span{2, 3}, Span{math.NaN(), 2})
	equal(t, "union", s, Spans{{1, 4}, {8, 9}})
	equal(t, "overlap", s.Overlap(Span{3, 8.5}), 1.5)
	equal(t, "bounds", []bool{s.Contains(1), s.Contains(4)}, []bool{true, false})
	equal(t, "without", Spans{{0, 2}, {3, 10}}.Without(s), Spans{{0, 1}, {4, 8}, {9, 10}})
}

func TestMatch(t *testing.T) {
	at := func(times ...float64) (beats []Beat) {
		for _, t := range times {
			beats = append(beats, Beat{T: t})
		}
		return beats
	}
	for name, c := range map[string]struct {
		reference, detected []Beat
		want                []Pair
	}{
		"at the limit":            {at(301), at(301.15), []Pair{{0, 0}}},
		"beyond it":               {at(1), at(1.151), []Pair{{0, -1}, {-1, 0}}},
		"closer detection":        {at(1), at(0.9, 1.02), []Pair{{-1, 0}, {0, 1}}},
		"closer reference":        {at(1, 1.2), at(1.14), []Pair{{0, -1}, {1, 0}}},
		"the rival is spoken for": {at(1, 1.2), at(1.14, 1.21), []Pair{{0, 0}, {1, 1}}},
		"nothing detected":        {at(1), nil, []Pair{{0, -1}}},
		"no reference":            {nil, at(1), []Pair{{-1, 0}}},
	} {
		equal(t, name, Match(c.reference, c.detected), c.want)
	}
}

func TestBeats(t *testing.T) {
	reference := annotated(400, note{299, "V"}, note{301, "V"}, note{302, "F"}, note{303, "/"}, note{304, "j"},
		note{305, "V"}, note{306, "Q"}, note{307, "F"}, note{308, "A"}, note{310, "["}, note{311, "V"}, note{320, "]"})
	c := Beats(reference, []Beat{
		{100, 'V'}, {301, 'V'}, {302, 'V'}, {303, 'V'}, {304, 'V'}, {306, 'S'}, {307, 'S'}, {308, 'S'}, {315, 'V'}, {330, 'V'},
	})
	equal(t, "QRS", c.QRS(), Counts{TP: 7, FN: 1, FP: 1})
	equal(t, "V", c.Class('V'), Counts{TP: 1, FN: 1, FP: 2})
	equal(t, "S", c.Class('S'), Counts{TP: 1, FP: 1})
}

func TestVFWindows(t *testing.T) {
	reference := annotated(35, note{0, "(N"}, note{6, "(VFL"}, note{10, "(VF"}, note{20, "(VT"}, note{21, "(N"})
	// 0-4 has exactly half called, 4-8 straddles, 20-24 touches VT, and 32-35 is too short.
	got := VFWindows(reference, Spans{{2, 14.5}, {25, 35}})
	equal(t, "windows", got, Counts{TP: 2, FN: 1, FP: 2, TN: 1})
}

func TestVFAlerts(t *testing.T) {
	reference := annotated(200, note{10, "["}, note{30, "]"}, note{32, "["}, note{50, "]"},
		note{60, "["}, note{69, "]"}, note{100, "["}, note{120, "]"}, note{150, "["})
	catches := VFAlerts(reference, []float64{14, 18, 121}, Spans{{11, 50}, {115, 125}})
	var caught []bool
	for _, c := range catches {
		caught = append(caught, c.Caught)
	}
	equal(t, "caught", caught, []bool{true, true, false, false})
	equal(t, "delay", catches[0].Delay, 4.0)
	equal(t, "no delay without an alert", math.IsNaN(catches[1].Delay), true)
	equal(t, "an episode that never alerted", VFAlerts(reference, nil, Spans{{5, 12}})[0].Caught, false)
}

func TestAF(t *testing.T) {
	reference := annotated(100, note{10, "(AFIB"}, note{40, "(AFL"}, note{50, "(N"}, note{90, "(AFIB"}, note{130, "(N"})
	equal(t, "seconds", AF(reference, Spans{{15, 55}, {95, 110}}), Counts{TP: 30, FN: 10, FP: 5, TN: 45})
}

func TestVTAlarm(t *testing.T) {
	equal(t, "inside", AlarmConfirmed(Spans{{280, 284.5}}), true)
	equal(t, "outside", AlarmConfirmed(Spans{{280, 284}, {300, 310}}), false)
}

func TestRatios(t *testing.T) {
	c := Counts{TP: 6, FN: 2, FP: 6, TN: 54}
	equal(t, "ratios", []float64{c.Se(), c.PP(), c.Sp(), c.F1()}, []float64{75, 50, 90, 60})
	equal(t, "undefined", math.IsNaN(Counts{TN: 1}.Se()), true)
	equal(t, "median", Median([]float64{9, 1, 2, 4}), 3.0)
}
