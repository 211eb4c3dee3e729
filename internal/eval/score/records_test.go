package score

import (
	"math"
	"testing"

	"github.com/ecgflow/ecgflow/internal/testutil/testenv"
)

func pool(t *testing.T, folder string, names []string, add func(*Reference)) {
	t.Helper()
	for _, name := range names {
		reference, err := ReadReference(testenv.Data(t, folder)+"/"+name, "atr")
		if err != nil {
			t.Fatal(err)
		}
		add(reference)
	}
}

func TestScoredBeatsOfMITDB(t *testing.T) {
	var c Confusion
	pool(t, "mitdb", append(DS1(), DS2()...), func(r *Reference) { c.Add(Beats(r, r.Beats)) })
	equal(t, "the reference against itself", c.QRS(), Counts{TP: 83978})
}

func TestScoredWindowsOfVF(t *testing.T) {
	for folder, want := range map[string]Counts{"cudb": {TP: 621, TN: 2612}, "vfdb": {TP: 483, TN: 5723}} {
		names, err := Records(testenv.Data(t, folder))
		if err != nil {
			t.Fatal(err)
		}
		var c Counts
		pool(t, folder, names, func(r *Reference) { c.Add(VFWindows(r, r.VF())) })
		equal(t, folder, c, want)
	}
}

func TestAHeaderWithoutALengthEndsWithTheBeats(t *testing.T) {
	reference, err := ReadReference(testenv.Data(t, "afdb")+"/00735", "atr", "qrs")
	if err != nil {
		t.Fatal(err)
	}
	equal(t, "hours", math.Round(reference.Seconds/3600), 10.0)
}
