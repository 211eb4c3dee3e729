package dashboard

import (
	"encoding/csv"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

func TestAlertsAreListedByUrgencyAndThenThePast(t *testing.T) {
	r := newRig(t, settings{})
	r.admit("a", "II").play(1).fire("old", ecg.AF, ecg.Medium).resolve("old").fire("low", ecg.Noise, ecg.Low).fire("vt", ecg.VT, ecg.High)
	r.admit("b").fire("newer", ecg.AF, ecg.Medium).resolve("newer").fire("vf", ecg.VF, ecg.High)
	for query, want := range map[string]string{
		"":          "[vf: vt:growing low:growing newer: old:growing]",
		"patient=b": "[vf: newer:]",
		"limit=1":   "[vf:]",
	} {
		answer := fetch[alertsAnswer](r, "/api/alerts?"+query)
		var got []string
		for _, a := range answer.Alerts {
			if got = append(got, a.ID+":"+a.Strip); a.Active == a.Resolved {
				t.Errorf("%+v must be either active or resolved", a)
			}
		}
		if fmt.Sprint(got) != want || answer.Active != 3 || answer.Unacknowledged[ecg.High] != 2 {
			t.Errorf("%q: got %v, %d active and %v unacknowledged; want %s", query, got, answer.Active, answer.Unacknowledged, want)
		}
	}
}

func TestAnUnwatchedPatientShowsNoOldRate(t *testing.T) {
	r := newRig(t, settings{})
	b := r.admit("p", "II").play(1).rate(70).fire("1", "unwatched", ecg.Medium)
	tile := func() summary { return fetch[struct{ Patients []summary }](r, "/api/patients").Patients[0] }
	if s := tile(); !s.Unwatched || s.HeartRate != nil {
		t.Errorf("got %+v", s)
	}
	if b.resolve("1"); tile().Unwatched || tile().HeartRate == nil {
		t.Errorf("got %+v", tile())
	}
}

func TestAStripHoldsTheSignalAroundItsAlert(t *testing.T) {
	r := newRig(t, settings{})
	span := func(id string) string {
		s := fetch[signalAnswer](r, "/api/alerts/"+id+"/strip")
		spikes := len(slices.DeleteFunc(slices.Clone(s.Leads[1].Microvolts), func(v int) bool { return v < 900 }))
		return fmt.Sprintf("%g to %g s, %d spikes, %d beats, %s", float64(s.First)/s.Rate, float64(s.First+len(s.Leads[0].Microvolts))/s.Rate,
			spikes, len(s.Beats), r.ward.log.byID[id].strip.state())
	}
	b := r.admit("p", "II", "V1").play(60).emit(ecg.Beat{T: 40}, ecg.Beat{T: 50}).fire("1", ecg.VF, ecg.High)
	if got := span("1"); got != "48 to 60 s, 12 spikes, 1 beats, growing" {
		t.Errorf("at first: %s", got)
	}
	b.emit(ecg.Beat{T: 59}).play(60).fire("2", ecg.VT, ecg.High).play(1).write(pipeline.Record{End: true})
	if got := span("1"); got != "48 to 64 s, 16 spikes, 2 beats, complete" {
		t.Errorf("a minute later: %s", got)
	}
	if got := span("2"); got != "108 to 121 s, 13 spikes, 0 beats, complete" {
		t.Errorf("cut short by the stream's end: %s", got)
	}
}

func TestAFloodOfAlertsDoesNotPushOutAStripThatNobodyHasSeen(t *testing.T) {
	r := newRig(t, settings{})
	b := r.admit("p", "II").play(1).fire("vf", ecg.VF, ecg.High).resolve("vf").play(5)
	for i := range keptAlerts + 10 {
		b.fire(fmt.Sprint(i), ecg.Noise, ecg.Low).resolve(fmt.Sprint(i))
	}
	if _, kept := r.ward.strip("vf"); !kept || len(r.ward.log.byID) != keptAlerts {
		t.Errorf("the strip is kept: %v, among %d alerts", kept, len(r.ward.log.byID))
	}
}

func TestAcknowledging(t *testing.T) {
	const json = "application/json"
	for name, c := range map[string]struct {
		id, body string
		headers  []string
		status   int
		by       string
	}{
		"from a script":         {"1", `{}`, []string{"Content-Type", json + "; charset=utf-8"}, http.StatusNoContent, "dashboard"},
		"from the page":         {"1", `{"by":" Åsa "}`, []string{"Content-Type", json, "Sec-Fetch-Site", "same-origin"}, http.StatusNoContent, "Åsa"},
		"from another site":     {"1", `{}`, []string{"Content-Type", json, "Sec-Fetch-Site", "cross-site"}, http.StatusForbidden, ""},
		"from another port":     {"1", `{}`, []string{"Content-Type", json, "Origin", "http://127.0.0.1:9"}, http.StatusForbidden, ""},
		"from a form":           {"1", `{}`, []string{"Content-Type", "text/plain"}, http.StatusUnsupportedMediaType, ""},
		"unknown id":            {"2", `{}`, []string{"Content-Type", json}, http.StatusNotFound, ""},
		"no JSON":               {"1", `by=me`, []string{"Content-Type", json}, http.StatusBadRequest, ""},
		"a name with two lines": {"1", `{"by":"a\nb"}`, []string{"Content-Type", json}, http.StatusBadRequest, ""},
		"a long name":           {"1", `{"by":"` + strings.Repeat("a", 101) + `"}`, []string{"Content-Type", json}, http.StatusBadRequest, ""},
		"a long body":           {"1", strings.Repeat(" ", 5000) + `{}`, []string{"Content-Type", json}, http.StatusBadRequest, ""},
	} {
		r := newRig(t, settings{})
		r.admit("p").fire("1", ecg.VF, ecg.High)
		response := r.call(http.MethodPost, "/api/alerts/"+c.id+"/acknowledge", c.body, c.headers...)
		if got := r.active[0]; response.Code != c.status || got.Alert.By != c.by || got.Acknowledged != (c.by != "") {
			t.Errorf("%s: status %d, acknowledged %v by %q", name, response.Code, got.Acknowledged, got.Alert.By)
		}
	}
}

func TestCSVCellsAreNoFormulas(t *testing.T) {
	r := newRig(t, settings{})
	r.admit("\t=1+1").fire("1", `@a,"b";=2`, ecg.High)
	r.active[0].Alert.By = "+3"
	rows, err := csv.NewReader(r.call(http.MethodGet, "/api/alerts?format=csv", "").Body).ReadAll()
	if err != nil || len(rows) != 2 {
		t.Fatal(rows, err)
	}
	want := []string{"'=1+1", `'@a,"b" =2`, "high", `'@a,"b" =2`, "true", "false", "false", "'+3"}
	if !slices.Equal(rows[1][2:], want) {
		t.Errorf("got %q, want %q", rows[1][2:], want)
	}
}
