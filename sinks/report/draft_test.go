package report

import (
	"bytes"
	"testing"

	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

func TestDraftsShowOpenEpisodesAndLeaveTheReportAsItIs(t *testing.T) {
	var reports [2]*document
	for i, drafts := range []bool{false, true} {
		r := newRig(oneLead(), 0)
		r.tell(60, ecg.Episode{Rhythm: ecg.AF, Start: 10, End: 50}, ecg.Episode{Rhythm: ecg.Pause, Start: 52, End: 55})
		r.tell(210, ecg.Episode{Rhythm: ecg.AF, Start: 100, End: 200, Open: true})
		r.tell(310, ecg.Episode{Rhythm: ecg.Pause, Start: 298, End: 302})
		if r.playUntil(480); drafts {
			s := summarize(r.draft())
			expect(t, "the draft's length", s.Recorded, 300)
			expect(t, "its AF", s.Rhythms[ecg.AF].Seconds, 240)
		}
		r.tell(510, ecg.Episode{Rhythm: ecg.AF, Start: 100, End: 500})
		r.end(t, 700)
		var err error
		if reports[i], err = render("out", r.periods[0]); err != nil {
			t.Fatal(err)
		}
	}
	if !bytes.Equal(reports[0].summary, reports[1].summary) || !bytes.Equal(reports[0].page, reports[1].page) {
		t.Errorf("a draft changed the report:\n%s\n%s", reports[0].summary, reports[1].summary)
	}
}
