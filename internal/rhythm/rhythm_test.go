package rhythm

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

func TestEveryEntryIsComplete(t *testing.T) {
	c := BuiltIn()
	for i, e := range builtIn {
		if e.Title == "" || e.Urgency.Rank() == 0 || c.Rank(e.Name) != len(c)-i {
			t.Errorf("%q lacks a title or an urgency, or is listed twice", e.Name)
		}
		for _, other := range e.Alarm.SilencedBy {
			if c.Get(other).Alarm.Priority == "" || other == e.Name {
				t.Errorf("%s is silenced by %q, which is not another alarm", e.Name, other)
			}
		}
	}
}

func TestTheOrderOfDanger(t *testing.T) {
	c := With([]ecg.Rhythm{
		{Name: "lethal", Urgency: ecg.Critical}, {Name: "serious", Urgency: ecg.Major}, {Name: "plain"}, {Name: "harmless", Urgency: ecg.Note},
	})
	want := []string{ecg.VF, ecg.Asystole, "lethal", ecg.VT, ecg.LeadOff, ecg.Pause, VRun, ecg.AF, "serious", ecg.Brady,
		SRun, "plain", Couplet, "harmless", "undeclared"}
	for i := 1; i < len(want); i++ {
		if c.Rank(want[i-1]) <= c.Rank(want[i]) {
			t.Errorf("%s does not outrank %s", want[i-1], want[i])
		}
	}
}

func TestDeclaredRhythmsGetDefaultsAndCannotDemoteBuiltInOnes(t *testing.T) {
	c := With([]ecg.Rhythm{{Name: ecg.VF, Title: "Fine", Urgency: ecg.Note}, {Name: "wide_complex", Urgency: "mistyped"}})
	if vf := c.Get(ecg.VF); vf.Title != "Ventricular fibrillation" || vf.Urgency != ecg.Critical {
		t.Errorf("vf is %+v", vf)
	}
	if e := c.Get("wide_complex"); e.Title != "Wide complex" || e.Lane != "Wide comp…" || e.Urgency != ecg.Minor {
		t.Errorf("wide_complex is %+v", e)
	}
}

func TestEpisodesOpenGrowAndCloseWithoutOverlap(t *testing.T) {
	var e ecg.Episode
	expect := func(want ecg.Episode) {
		t.Helper()
		if want.Rhythm = ecg.AF; !reflect.DeepEqual(e, want) {
			t.Errorf("got %+v, want %+v", e, want)
		}
	}
	Extend(&e, ecg.AF, 2, 6)
	Extend(&e, ecg.AF, 4, 8)
	expect(ecg.Episode{Start: 2, End: 8, Open: true})
	if closed := []bool{Close(&e, true), Close(&e, false), CloseAt(&e, 20, false)}; !slices.Equal(closed, []bool{true, false, false}) {
		t.Errorf("closing it three times gave %v", closed)
	}
	expect(ecg.Episode{Start: 2, End: 8, Cut: true})
	Extend(&e, ecg.AF, 6, 10)
	expect(ecg.Episode{Start: 8, End: 10, Open: true})
	CloseAt(&e, 7, false)
	expect(ecg.Episode{Start: 8, End: 8})
}

func TestAnOpenEpisodeGoesOnUntilItIsClosed(t *testing.T) {
	vf, history := Follow(ecg.VF), History{}
	for _, step := range []struct {
		episode ecg.Episode
		until   float64
	}{
		{ecg.Episode{Rhythm: ecg.VF, Start: 10, End: 12, Open: true}, math.Inf(1)},
		{ecg.Episode{Rhythm: ecg.Noise, Start: 1, End: 13}, math.Inf(1)},
		{ecg.Episode{Rhythm: ecg.VF, Start: 10, End: 20}, 20},
	} {
		vf.Update(step.episode)
		history.Update(step.episode)
		for _, second := range []float64{9, 10, 15, 99} {
			if want := second >= 10 && second < step.until; vf.Contains(second) != want || history.Contains(second, Is(ecg.VF)) != want {
				t.Errorf("after %+v, VF at %g s is not %v", step.episode, second, want)
			}
		}
	}
	if history.ForgetBefore(14); history.Overlaps(0, 10) || !history.Overlaps(19, 21) {
		t.Errorf("the history holds %+v", history)
	}
}
