package dashboard

import (
	"fmt"
	"math"
	"net/url"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

type patientsAnswer struct {
	Total, Matching int
	Patients        []struct {
		summary
		Detail *struct {
			Measurements []measurementView
			Trend        struct {
				HeartRate []*int `json:"heart_rate"`
			}
		}
	}
}

func (a patientsAnswer) ids() string {
	var ids []string
	for _, p := range a.Patients {
		ids = append(ids, p.ID)
	}
	return strings.Join(ids, " ")
}

type signalAnswer struct {
	Stream int64
	Rate   float64
	First  int
	Leads  []struct {
		Name       string
		Microvolts []int
	}
	Beats []struct {
		T     float64
		Label string
	}
}

func (r *rig) tile(id string) string {
	r.t.Helper()
	s := fetch[patientsAnswer](r, "/api/patients?patient="+url.QueryEscape(id)).Patients[0]
	rate := "none"
	if s.HeartRate != nil {
		rate = fmt.Sprint(*s.HeartRate)
	}
	return strings.Join(strings.Fields(fmt.Sprintln(s.Status, rate, s.Rhythm, s.Quality)), " ")
}

func TestPatientsAreSortedSearchedAndPaged(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, settings{})
		r.admit("silent", "II")
		time.Sleep(time.Minute)
		r.admit("a-left", "II").write(pipeline.Record{End: true})
		r.admit("bed-10", "II")
		r.admit("Bed-2", "II").emit(ecg.Episode{Rhythm: ecg.AF, Open: true})
		r.admit("low", "II").fire("1", ecg.Noise, ecg.Low)
		r.admit("high-seen", "II").fire("2", ecg.VF, ecg.High)
		r.admit("medium", "II").fire("3", ecg.AF, ecg.Medium)
		r.admit("high-unseen", "II").fire("4", ecg.Noise, ecg.Low).fire("5", ecg.VT, ecg.High)
		(&bed{rig: r, patient: &ecg.Patient{ID: "of-last-run"}}).fire("6", ecg.Brady, ecg.Medium)
		(&bed{rig: r, patient: &ecg.Patient{}}).fire("7", "overload", ecg.High)
		r.admit("a-loose", "II").fire("8", ecg.LeadOff, ecg.Medium)
		r.active[1].Acknowledged = true

		for query, want := range map[string]string{
			"":                 "high-unseen high-seen medium of-last-run a-loose low silent Bed-2 bed-10 a-left",
			"offset=2&limit=2": "medium of-last-run",
			"offset=99":        "",
			"search=BED":       "Bed-2 bed-10",
			"search=af":        "medium Bed-2",
			"search=bed+af":    "Bed-2",
			"search=stale":     "of-last-run silent",
			"patient=high":     "",
		} {
			if got := fetch[patientsAnswer](r, "/api/patients?"+query); got.ids() != want || got.Total != 10 {
				t.Errorf("%q: got %q of %d, want %q of 10", query, got.ids(), got.Total, want)
			}
		}
		if first := fetch[patientsAnswer](r, "/api/patients").Patients[0]; first.Alert.Alarm != ecg.VT || first.Alerts != 2 {
			t.Errorf("the tile shows %+v of %d alerts", first.Alert, first.Alerts)
		}
	})
}

func TestATileNeverShowsThePastAsThePresent(t *testing.T) {
	quality := func(state ecg.LeadState) ecg.Quality { return ecg.Quality{Leads: []ecg.LeadState{state}} }
	open := func(rhythm string) ecg.Episode { return ecg.Episode{Rhythm: rhythm, Open: true} }
	for name, c := range map[string]struct {
		then func(*bed)
		want string
	}{
		"steady":              {func(*bed) { time.Sleep(2 * time.Second) }, "live 70 good"},
		"silent":              {func(b *bed) { b.emit(open(ecg.AF)); time.Sleep(3 * time.Second) }, "stale none"},
		"silent, with events": {func(b *bed) { time.Sleep(3 * time.Second); b.rate(70).emit(ecg.Beat{T: 1}) }, "stale none"},
		"back":                {func(b *bed) { time.Sleep(time.Minute); b.play(1) }, "live 70 good"},
		"ended":               {func(b *bed) { b.write(pipeline.Record{End: true}) }, "ended none"},
		"old rate":            {func(b *bed) { b.play(16) }, "live none good"},
		"no number":           {func(b *bed) { b.rate(math.NaN()) }, "live none good"},
		"vf outranks af":      {func(b *bed) { b.emit(open(ecg.VF), open(ecg.AF)) }, "live none vf good"},
		"af is over":          {func(b *bed) { b.emit(open(ecg.AF), ecg.Episode{Rhythm: ecg.AF}) }, "live 70 good"},
		"a pause is named":    {func(b *bed) { b.emit(ecg.Episode{Rhythm: ecg.Pause}).play(5) }, "live 70 pause good"},
		"but not for long":    {func(b *bed) { b.emit(ecg.Episode{Rhythm: ecg.Pause}).play(9) }, "live 70 good"},
		"lead off":            {func(b *bed) { b.emit(quality(ecg.Detached)) }, "live none lead_off"},
		"gone flat":           {func(b *bed) { b.emit(quality(ecg.Flat)) }, "live none flat"},
		"asystole":            {func(b *bed) { b.emit(quality(ecg.Flat), open(ecg.Asystole)).rate(0) }, "live 0 asystole flat"},
	} {
		synctest.Test(t, func(t *testing.T) {
			r := newRig(t, settings{})
			c.then(r.admit("p", "II").play(1).emit(quality(ecg.Good)).rate(70))
			if got := r.tile("p"); got != c.want {
				t.Errorf("%s: got %q, want %q", name, got, c.want)
			}
		})
	}
}

func TestBeatsAloneKeepAPatientLiveAndOneWhoLeftIsForgotten(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, settings{})
		r.admit("left", "II").write(pipeline.Record{End: true})
		strap := r.admit("strap")
		time.Sleep(keepEnded + time.Second)
		strap.emit(ecg.Beat{T: 1}).rate(60)
		if err := r.ward.Flush(); err != nil {
			t.Fatal(err)
		}
		if ids, tile := fetch[patientsAnswer](r, "/api/patients").ids(), r.tile("strap"); ids != "strap" || tile != "live 60" {
			t.Errorf("the ward holds %q, and the strap's tile is %q", ids, tile)
		}
	})
}

func TestTracesSendOnlyWhatIsAskedForAndNew(t *testing.T) {
	r := newRig(t, settings{})
	traces := func(query string) []signalAnswer {
		return fetch[struct{ Traces []signalAnswer }](r, "/api/traces?"+query).Traces
	}
	r.admit("other", "II").play(1)
	r.admit("strap")
	b := r.admit("p", "I", "aVR", "aVL", "II").play(2).emit(ecg.Beat{T: 0.5}, ecg.Beat{T: 0.5, Label: 'V'})

	got := traces("patient=p&from=125&patient=strap&from=0&patient=nobody&from=0")
	if len(got) != 1 || got[0].First != 125 || len(got[0].Leads) != 1 {
		t.Fatalf("got %+v", got)
	}
	if lead := got[0].Leads[0]; lead.Name != "II" || len(lead.Microvolts) != 125 || lead.Microvolts[62] < 990 {
		t.Errorf("got %+v, want a second of lead II with its spike", lead)
	}
	if all := traces("patient=p&leads=all")[0]; len(all.Leads) != 3 || fmt.Sprint(all.Beats) != "[{0.5 V}]" {
		t.Errorf("got %d leads and the beats %v", len(all.Leads), all.Beats)
	}
	b.emit(ecg.Quality{Leads: []ecg.LeadState{ecg.Noisy, ecg.Good, ecg.Good, ecg.Detached}})
	if name := traces("patient=p")[0].Leads[0].Name; name != "I" {
		t.Errorf("with lead II off, the tile shows %s", name)
	}
	r.admit("p", "II").play(1)
	if again := traces("patient=p&from=250")[0]; again.Stream == got[0].Stream || len(again.Leads[0].Microvolts) != 0 {
		t.Errorf("a new stream gives %+v", again)
	}
}

func TestIdsThatAreNotUTF8StayApart(t *testing.T) {
	r := newRig(t, settings{})
	r.admit("M\xfcller", "II")
	r.admit("M\xf6ller", "II")
	if got := fetch[patientsAnswer](r, "/api/patients").ids(); got != `"M\xf6ller" "M\xfcller"` {
		t.Errorf("got %s", got)
	}
}

func TestAPatientsMemoryIsBounded(t *testing.T) {
	r := newRig(t, settings{})
	b := r.admit("p", "II")
	for i := range 2000 {
		name := fmt.Sprint("x", i)
		b.play(1).emit(ecg.Beat{T: b.now()}, ecg.Episode{Rhythm: name}, ecg.Measurement{Name: name, Text: "ok", Value: math.NaN()})
		if i < 1900 || i > 1950 {
			b.rate(60)
		}
	}
	p, d := r.ward.patients["p"], fetch[patientsAnswer](r, "/api/patients?patient=p").Patients[0].Detail
	if len(p.beats) != keptBeats || len(p.findings) > briefSeconds+1 || len(d.Measurements) != keptMeasurements {
		t.Errorf("it keeps %d beats, %d findings and %d measurements", len(p.beats), len(p.findings), len(d.Measurements))
	}
	trend := d.Trend.HeartRate
	if gap := slices.Index(trend, nil); len(trend) != trendPoints || gap != trendPoints-10 || *trend[0] != 60 {
		t.Errorf("the trend has %d points and its gap at %d", len(trend), gap)
	}
}

// BenchmarkWard has 5,000 patients with one lead at 250 Hz, and every list full.
func BenchmarkWard(b *testing.B) {
	const patients = 5000
	heap := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc)
	}
	r, before := newRig(b, settings{}), heap()
	var last *bed
	for i := range patients {
		last = r.admit(fmt.Sprint("bed-", i), "II")
		for range trendPoints {
			last.next += trendStepSeconds * testRate
			last.rate(60).emit(ecg.Beat{T: last.now()})
		}
	}
	perPatient := (heap() - before) / patients
	b.Run("second_of_signal", func(b *testing.B) {
		block := &ecg.Block{Format: last.format, Columns: [][]float32{make([]float32, testRate/5)}}
		for b.Loop() {
			for range 5 {
				last.write(pipeline.Record{Block: block})
				block.Start = block.End()
			}
		}
		b.ReportMetric(perPatient, "B/patient")
	})
	b.Run("list", func(b *testing.B) {
		for b.Loop() {
			r.call("GET", "/api/patients", "")
		}
	})
}
