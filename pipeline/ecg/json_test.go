package ecg

import (
	"encoding/json"
	"math"
	"testing"
	"time"
)

func TestEventsAsJSON(t *testing.T) {
	nan, anonymous := math.NaN(), &Patient{ID: "100"}
	clocked := &Patient{ID: "a\"\n<é\xff", Start: time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC)}
	for _, test := range []struct {
		patient *Patient
		event   Event
		want    string
	}{
		{anonymous, Beat{T: 0.2139, Label: 'N'}, `{"type":"beat","patient":"100","t":0.214,"label":"N"}`},
		{anonymous, Beat{T: 2592000.05, RR: 1, Label: 'V'}, `{"type":"beat","patient":"100","t":2592000.05,"label":"V","rr":1}`},
		{anonymous, Episode{Rhythm: AF, Start: 61.2, End: 140.8, Values: map[string]float64{"a": nan, "rate": 91}},
			`{"type":"episode","patient":"100","rhythm":"af","start":61.2,"end":140.8,"values":{"rate":91}}`},
		{anonymous, Waves{T: 1.32, Lead: "ii", POn: nan, POff: nan, QRSOn: -0.004, QRSOff: 1.37, TOn: nan, TOff: 1.69},
			`{"type":"waves","patient":"100","t":1.32,"lead":"ii","qrs_on":-0.004,"qrs_off":1.37,"t_off":1.69}`},
		{anonymous, Quality{T: 3, Leads: []LeadState{Detached, Noisy}}, `{"type":"quality","patient":"100","t":3,"state":"noisy","leads":["lead_off","noisy"]}`},
		{clocked, Measurement{Name: "x", T: 1.5, Value: math.Inf(1)},
			`{"type":"measurement","patient":"a\"\n\u003cé\ufffd","name":"x","t":1.5,"time":"2026-01-02T03:04:06.500Z"}`},
		{anonymous, Alert{ID: "1", Alarm: VF, Priority: High, State: Firing, T: 219.5, Onset: 214.2},
			`{"type":"alert","patient":"100","id":"1","alarm":"vf","priority":"high","state":"firing","t":219.5,"onset":214.2}`},
	} {
		if got := AppendJSON(nil, test.patient, test.event); string(got) != test.want || !json.Valid(got) {
			t.Errorf("got  %s\nwant %s", got, test.want)
		}
	}
}
