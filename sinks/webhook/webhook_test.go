package webhook

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/ecgflow/ecgflow/internal/alerts/httppost"
	"github.com/ecgflow/ecgflow/internal/testutil/compat"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

func deliver(t *testing.T, s settings, patient string) (body string, header http.Header) {
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		content, _ := io.ReadAll(r.Body)
		body, header = string(content), r.Header
	}))
	defer server.Close()
	s.URL, s.Timeout = server.URL, 60
	if err := s.Check(); err != nil {
		t.Fatal(err)
	}
	sink, _ := open(&s, nil)
	defer sink.Close()
	err := sink.Deliver(t.Context(), &ecg.Patient{ID: patient, Start: time.Date(2026, 3, 1, 8, 0, 0, 0, time.UTC)},
		ecg.Alert{ID: "a1", Alarm: ecg.VF, Priority: ecg.High, State: ecg.Firing, T: 2_000_219.5, Onset: 214.2, Repeat: 2})
	if err != nil {
		t.Fatal(err)
	}
	return body, header
}

func TestRequest(t *testing.T) {
	body, header := deliver(t, settings{}, "bed-4")
	want := `{"type":"alert","patient":"bed-4","id":"a1","alarm":"vf","priority":"high","state":"firing",` +
		`"t":2000219.5,"onset":214.2,"repeat":2,"time":"2026-03-24T11:36:59.500Z"}`
	if body != want || header.Get("Idempotency-Key") != "a1-firing-2" || header.Get("X-Ecgflow-Signature") != "" {
		t.Errorf("got %s with %v", body, header)
	}
}

func withType(contentType, body string) settings {
	return settings{Body: body, Endpoint: httppost.Endpoint{Headers: map[string]string{"content-type": contentType}}}
}

// The key, text and digest are test case 2 of RFC 4231.
func TestSignature(t *testing.T) {
	s := withType("text/plain", "what do ya want for nothing?")
	s.Secret = "Jefe"
	_, header := deliver(t, s, "bed-4")
	if got := header.Get("X-Ecgflow-Signature"); got != "sha256=5bdcc146bf60754e6a042426089575c75a003f089d2739839dec58b964ec3843" {
		t.Errorf("got %s", got)
	}
}

func TestAPatientsNameStaysText(t *testing.T) {
	for _, c := range [][3]string{
		{"application/json", `{"who":"{{.patient}}","t":{{.t}},"n":{{.repeat}}}`, `{"who":"\"a\u0026b=\u003cc\u003e","t":2000219.500,"n":2}`},
		{"application/x-www-form-urlencoded", `to=1&text={{.patient}}`, `to=1&text=%22a%26b%3D%3Cc%3E`},
		{"text/xml", `<say>{{.patient}}</say>`, `<say>&#34;a&amp;b=&lt;c&gt;</say>`},
		{"text/plain", `{{if and (eq .state "firing") (gt .repeat 1)}}{{.patient}}{{.by}}{{end}}`, `"a&b=<c>`},
	} {
		if body, _ := deliver(t, withType(c[0], c[1]), `"a&b=<c>`); body != c[2] {
			t.Errorf("%s: got %s, want %s", c[0], body, c[2])
		}
	}
}

func TestABadTemplateFailsAtLoad(t *testing.T) {
	for body, want := range map[string]string{
		`{"a":"{{.patient"}`:    "bad character",
		`{"a":"{{.pateint}}"}`:  `no entry for key "pateint"`,
		`{"a":{{.patient}}}`:    "does not make JSON",
		`{{if .by}}{}{{end}}  `: "does not make JSON",
	} {
		s := settings{Body: body, Endpoint: httppost.Endpoint{URL: "http://pager.example"}}
		if err := s.Check(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v, want %q", body, err, want)
		}
	}
}

func TestRequestsAreAsReleased(t *testing.T) {
	var requests []map[string]any
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		signature := hmac.New(sha256.New, []byte("secret"))
		signature.Write(body)
		requests = append(requests, map[string]any{"method": r.Method, "body": json.RawMessage(body),
			"type": r.Header.Get("Content-Type"), "agent": r.Header.Get("User-Agent"), "key": r.Header.Get("Idempotency-Key"),
			"signed": r.Header.Get("X-Ecgflow-Signature") == fmt.Sprintf("sha256=%x", signature.Sum(nil))})
	}))
	defer server.Close()
	const everyField = `{"text": "{{.type}} {{.patient}} {{.id}} {{.alarm}} {{.priority}} {{.state}} {{.t}} {{.onset}} ` +
		`{{.latch}} {{.message}} {{.repeat}} {{.by}} {{.time}}"}`
	bed := &ecg.Patient{ID: "bed-4", Start: time.Date(2026, 3, 1, 8, 0, 0, 0, time.UTC)}
	for _, template := range []string{"", everyField} {
		s := settings{Body: template, Secret: "secret", Endpoint: httppost.Endpoint{URL: server.URL, Timeout: 60}}
		if err := s.Check(); err != nil {
			t.Fatal(err)
		}
		sink, _ := open(&s, nil)
		step := ecg.Alert{ID: "a1", Alarm: ecg.VF, Priority: ecg.High, T: 219.5, Onset: 214.25, Latch: true, Message: "Ventricular fibrillation"}
		for i, state := range []ecg.AlertState{ecg.Firing, ecg.Acknowledged, ecg.Resolved} {
			step.State, step.Repeat, step.By = state, i, []string{"", "ada", ""}[i]
			if err := sink.Deliver(t.Context(), bed, step); err != nil {
				t.Fatal(err)
			}
		}
		sink.Close()
	}
	compat.Keeps(t, "testdata/requests-v1.json", requests)
}
