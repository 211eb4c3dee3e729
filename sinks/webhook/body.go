package webhook

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"html"
	"net/url"
	"strings"
	"text/template"

	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// bodyTemplate makes a body from the fields of an alert's JSON. It escapes
// every text itself, so that no patient's name can break out of its place.
type bodyTemplate struct {
	template *template.Template
	escape   func(string) string
}

// parseBody also tries the template on each state, so that it fails at load.
func parseBody(text, contentType string) (*bodyTemplate, error) {
	parsed, err := template.New("body").Option("missingkey=error").Parse(text)
	if err != nil {
		return nil, err
	}
	t := &bodyTemplate{template: parsed, escape: func(text string) string { return text }}
	contentType = strings.ToLower(contentType)
	isJSON := strings.Contains(contentType, "json")
	switch {
	case isJSON:
		t.escape = escapeJSON
	case strings.Contains(contentType, "x-www-form-urlencoded"):
		t.escape = url.QueryEscape
	case strings.Contains(contentType, "xml"), strings.Contains(contentType, "html"):
		t.escape = html.EscapeString
	}
	for _, state := range []ecg.AlertState{ecg.Firing, ecg.Acknowledged, ecg.Resolved} {
		body, err := t.render(ecg.AppendJSON(nil, &ecg.Patient{ID: "bed"},
			ecg.Alert{ID: "id", Alarm: ecg.VF, Priority: ecg.High, State: state, Message: "text"}))
		if err != nil {
			return nil, err
		}
		if isJSON && !json.Valid(body) {
			return nil, errors.New("it does not make JSON: put quotes around text, or set another Content-Type in headers")
		}
	}
	return t, nil
}

func escapeJSON(text string) string {
	quoted, _ := json.Marshal(text) // a string always marshals
	return string(quoted[1 : len(quoted)-1])
}

func (t *bodyTemplate) render(event []byte) ([]byte, error) {
	// These are the fields that an event may leave out.
	fields := map[string]any{"patient": "", "time": "", "message": "", "by": "", "latch": false, "repeat": 0}
	if err := json.Unmarshal(event, &fields); err != nil {
		return nil, err
	}
	for name, value := range fields {
		switch value := value.(type) {
		case string:
			fields[name] = t.escape(value)
		case float64:
			if fields[name] = json.Number(fmt.Sprintf("%.3f", value)); name == "repeat" {
				fields[name] = int(value)
			}
		}
	}
	var body bytes.Buffer
	err := t.template.Execute(&body, fields)
	return body.Bytes(), err
}
