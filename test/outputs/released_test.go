package outputs

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/ecgflow/ecgflow/internal/synth"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

var write = flag.Bool("write", false, "write testdata; only in a checkout of the release, as doc.go says")

const everyOperator = `
operators:
  vf:      {type: vf, inputs: [ecg]}
  advice:  {type: shock_advice, inputs: [ecg]}
  quality: {type: quality, inputs: [ecg, vf]}
  qrs:     {type: qrs, inputs: [ecg]}
  beats:   {type: classify_beats, inputs: [ecg, qrs]}
  ectopy:  {type: ectopy, inputs: [beats, vf]}
  af:      {type: af, inputs: [ecg, beats, quality, vf]}
  rate:    {type: rate, inputs: [qrs, quality, vf], every: 10s}
  hrv:     {type: hrv, inputs: [beats, af, vf, quality]}
  waves:   {type: waves, inputs: [ecg, beats, af, vf, quality], beats: median, every: 1m, flags: {long_pr: 121ms}}
  f_waves: {type: f_waves, inputs: [ecg, beats, af]}
  alarms:  {type: alarms, inputs: [vf, ectopy, af, rate, quality]}
`

// eventfulScript has all that it takes for every key to appear. It ends in AF, which is therefore cut.
func eventfulScript() (script []synth.Segment) {
	for _, s := range []struct {
		rhythm  synth.Rhythm
		seconds float64
	}{
		{synth.Sinus, 620}, {synth.Ectopy, 40}, {synth.AtrialEctopy, 40}, {synth.VT, 10}, {synth.Sinus, 30}, {synth.VF, 30},
		{synth.Sinus, 40}, {synth.Asystole, 10}, {synth.Sinus, 20}, {synth.LeadOff, 20}, {synth.Sinus, 20}, {synth.AF, 180},
	} {
		script = append(script, synth.Segment{Rhythm: s.rhythm, Seconds: s.seconds})
	}
	return script
}

// fixture returns what the release wrote. With -write, that is current.
func fixture(t *testing.T, name string, current []byte) []byte {
	t.Helper()
	path := filepath.Join("testdata", name)
	if *write {
		check(t, os.WriteFile(path, current, 0o666))
	}
	return read(t, path)
}

func read(t *testing.T, path string) []byte {
	t.Helper()
	text, err := os.ReadFile(path)
	check(t, err)
	return text
}

// unseen lists the JSON tags in a package's source that have no value in a shape.
func unseen(t *testing.T, folder string, s shape) (tags []string) {
	t.Helper()
	files, err := filepath.Glob(filepath.Join("..", "..", folder, "*.go"))
	check(t, err)
	seen := strings.Join(slices.Collect(maps.Keys(s.types())), "\n")
	for _, file := range slices.DeleteFunc(files, func(f string) bool { return strings.HasSuffix(f, "_test.go") }) {
		for _, tag := range regexp.MustCompile(`json:"(\w+)`).FindAllStringSubmatch(string(read(t, file)), -1) {
			if !strings.Contains(seen, "."+tag[1]+" as ") {
				tags = append(tags, tag[1])
			}
		}
	}
	return tags
}

func TestFilesKeepTheReleasedFormat(t *testing.T) {
	folder := t.TempDir()
	eventsPath := filepath.Join(folder, "events.jsonl")
	sinks := fmt.Sprintf("sinks: {events: {type: jsonl, path: %q}, report: {type: report, every: 0, path: %q}}", eventsPath, folder)
	check(t, newEngine(t, "sources: {ecg: {type: bed}}\n"+sinks+everyOperator, io.Discard, bed(t, eventfulScript()...)).Run(t.Context()))
	t.Run("summary.json", func(t *testing.T) { checkSummary(t, read(t, filepath.Join(folder, "summary.json"))) })
	t.Run("events.jsonl", func(t *testing.T) { checkEvents(t, read(t, eventsPath)) })
}

func checkSummary(t *testing.T, text []byte) {
	name := func(map[string]any) string { return "summary" }
	released := shape{}.addLines(t, fixture(t, "summary.json", text), name)
	if tags := unseen(t, "sinks/report", released); *write && tags != nil {
		t.Errorf("the script gives no value to %v", tags)
	}
	// This key is there only if a detector mistakes noise for VT.
	delete(released, "summary.rhythms.vt_in_noise")
	var figures []string
	for path := range strings.FieldsSeq(`end.t recorded_seconds analysable_seconds unreadable_seconds.lead_off signal.rate_hz
		beats.total beats.normal beats.ventricular beats.ventricular_percent heart_rate.mean heart_rate_in_af.mean
		longest_rr_seconds.value longest_rr_seconds.t rhythms.af.seconds rhythms.af.burden_percent rhythms.af.longest.t
		rhythms.vf.seconds rhythms.vt.extreme_rate intervals.pr_ms.median intervals.qrs_ms.median intervals.qt_ms.median
		intervals.qtc_bazett_ms.median intervals.qtc_fridericia_ms.median f_waves.frequency_hz f_waves.amplitude_uv
		hrv.mean_nn_ms hrv.lf_ms2 hrv.hf_ms2 alerts.vf hours[].beats hours[].mean_rate hours[].af_percent`) {
		figures = append(figures, "summary."+path)
	}
	shape{}.addLines(t, text, name).expect(t, released, figures, map[string][]any{
		"summary.findings[].kind":    {"vf", "asystole", "vt", "af", "v_beats"},
		"summary.findings[].urgency": {"critical", "major", "minor"},
		"summary.start.time":         {"2024-03-01T08:00:00Z"},
	})
}

func checkEvents(t *testing.T, text []byte) {
	// One beat in twenty shows as much as all of them.
	var kept []byte
	beats := 0
	for line := range bytes.Lines(text) {
		if bytes.Contains(line, []byte(`"label":"N"`)) {
			if beats++; beats%20 != 0 {
				continue
			}
		}
		kept = append(kept, line...)
	}
	// A recording's run has no reminder and no acknowledgement, and jsonl leaves out open episodes.
	for _, event := range []ecg.Event{
		ecg.Alert{ID: "id", Alarm: ecg.VF, Priority: ecg.High, State: ecg.Acknowledged, Repeat: 1, By: "nurse"},
		ecg.Episode{Rhythm: "own", Start: 1, End: 2, Open: true},
	} {
		kept = append(ecg.AppendJSON(kept, &ecg.Patient{ID: "bed", Start: start}, event), '\n')
	}
	parse := func(text []byte) shape {
		s := shape{}.addLines(t, text, func(event map[string]any) string { return fmt.Sprint(event["type"]) })
		return s.addLines(t, text, func(event map[string]any) string {
			for _, key := range []string{"name", "rhythm", "alarm"} {
				if name, _ := event[key].(string); key == "name" && name != "" || name == ecg.VF || name == ecg.AF {
					return fmt.Sprint(event["type"], ":", name)
				}
			}
			return fmt.Sprint(event["type"])
		})
	}
	released := parse(fixture(t, "events.jsonl", kept))
	for key := range strings.FieldsSeq(string(read(t, filepath.Join("..", "..", "api", "events.txt")))) {
		if *write && released[key] == nil {
			t.Errorf("the script gives no %s", key)
		}
	}
	parse(kept).expect(t, released, strings.Fields(`beat.rr episode:vf.start episode:vf.end episode:af.values.rate alert:vf.onset
		waves.t waves.qrs_on waves.values.qt waves.values.pr measurement:heart_rate.value measurement:heart_rate.span
		measurement:hrv_mean_nn.value`), map[string][]any{
		"beat.label":                    {"N", "S", "V"},
		"episode.rhythm":                {"vf", "vt", "af", "asystole", "lead_off"},
		"alert.alarm":                   {"vf", "vt", "af", "asystole", "lead_off"},
		"alert.state":                   {"firing", "acknowledged", "resolved"},
		"alert:af.priority":             {"medium"},
		"alert:vf.priority":             {"high"},
		"quality.state":                 {"good", "flat", "lead_off"},
		"measurement:heart_rate.unit":   {"bpm"},
		"measurement:shock_advice.text": {"analysing", "shock_advised", "no_shock_advised", "pads_off"},
	})
}

// answers asks every JSON route once, and acknowledges the VF. It returns an object for each answer, with its route.
func (w ward) answers(t *testing.T) (lines [][]byte) {
	get := func(route, path string) []byte {
		answer := w.call(t, http.MethodGet, path, "")
		lines = append(lines, fmt.Appendf(nil, "{%q:%s}\n", route, bytes.TrimSpace(answer)))
		return answer
	}
	get("patients", "patients")
	get("patient", "patients?patient=bed")
	get("traces", "traces?patient=bed&leads=all")
	get("pipeline", "pipeline")
	get("refusal", "traces")
	var answer struct{ Alerts []struct{ ID, Alarm string } }
	check(t, json.Unmarshal(get("alerts", "alerts"), &answer))
	for _, alert := range answer.Alerts {
		if alert.Alarm == ecg.VF {
			w.call(t, http.MethodPost, "alerts/"+alert.ID+"/acknowledge", `{"by": "nurse"}`)
			get("strip", "alerts/"+alert.ID+"/strip")
		}
	}
	return lines
}

func TestTheWardViewKeepsTheReleasedFormat(t *testing.T) {
	w := serve(t, everyOperator, bed(t, eventfulScript()...))
	name := func(map[string]any) string { return "api" }
	var released shape
	if !*write {
		released = shape{}.addLines(t, fixture(t, "ward.jsonl", nil), name)
	}
	// Keys come and go with the patient's state, so the answers count together, from when the script is over.
	eventually(func() bool {
		return shape{}.addLines(t, w.call(t, http.MethodGet, "patients?patient=bed", ""), name).median("api.patients[].detail.t") > 1060
	})
	current, kept := shape{}, []byte{}
	longLists := regexp.MustCompile(`("(?:microvolts|heart_rate)":\[(?:[^,\]]+,){8}[^,\]]+)[^\]]*`)
	if !eventually(func() bool {
		for _, line := range w.answers(t) {
			line = longLists.ReplaceAll(line, []byte("$1"))
			if before := len(current.types()); len(current.addLines(t, line, name).types()) > before {
				kept = append(kept, line...)
			}
		}
		if *write {
			return unseen(t, "sinks/dashboard", current) == nil && current["api.alerts.alerts[].by"] != nil
		}
		return len(current.lacks(released)) == 0
	}) && *write {
		t.Errorf("the script gives no value to %v", unseen(t, "sinks/dashboard", current))
	}
	current.expect(t, shape{}.addLines(t, fixture(t, "ward.jsonl", kept), name), strings.Fields(`api.patients.total api.traces.traces[].rate
		api.strip.rate api.strip.first api.strip.beats[].t api.patient.patients[].detail.trend.step
		api.patient.patients[].detail.trend.heart_rate[]`), map[string][]any{
		"api.patients.patients[].status":  {"live", "ended"},
		"api.patients.patients[].rhythm":  {"af"},
		"api.patients.patients[].quality": {"good"},
		"api.alerts.alerts[].alarm":       {"vf", "af", "source_failed"},
		"api.alerts.alerts[].priority":    {"high", "medium"},
		"api.alerts.alerts[].strip":       {"complete"},
		"api.alerts.alerts[].by":          {"nurse"},
		"api.pipeline.nodes[].role":       {"source", "operator", "sink"},
	})
}
