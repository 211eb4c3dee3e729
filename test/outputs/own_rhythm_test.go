package outputs

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ecgflow/ecgflow/internal/synth"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// ownOperator is a user's, written with the public API alone. It finds a rhythm from second 20 on.
type ownOperator struct {
	pipeline.Base
	env *pipeline.Env
}

func (o ownOperator) Event(event ecg.Event) {
	if t := event.Time(); t > 20 {
		o.env.Emit(ecg.Episode{Rhythm: "junctional", Start: 20, End: t, Open: true})
	}
}

func ownComponent() pipeline.Component {
	finds := pipeline.FindsFunc(func(*struct{}) []ecg.Rhythm {
		return []ecg.Rhythm{{Name: "junctional", Title: "Junctional <escape>", Urgency: ecg.Major}, {Name: "never_found"}}
	})
	return pipeline.DefineOperator(pipeline.Spec{Type: "own", Needs: ecg.Beats, Makes: ecg.Episodes, Finds: finds},
		func(_ *struct{}, env *pipeline.Env) (pipeline.Operator, error) { return ownOperator{env: env}, nil })
}

// With so low a limit there is tachycardia throughout, which the user's rhythm must outrank.
const withOwnOperator = `
operators:
  qrs:  {type: qrs, inputs: [ecg]}
  rate: {type: rate, inputs: [qrs], brady: 20, tachy: 30}
  own:  {type: own, inputs: [qrs]}
`

var minuteOfSinus = synth.Segment{Rhythm: synth.Sinus, Seconds: 60}

func TestAUsersRhythmIsFirstClassInTheReport(t *testing.T) {
	folder := t.TempDir()
	config := fmt.Sprintf("sources: {ecg: {type: bed}}\nsinks: {report: {type: report, every: 0, path: %q}}", folder)
	check(t, newEngine(t, config+withOwnOperator, io.Discard, bed(t, minuteOfSinus), ownComponent()).Run(t.Context()))

	type finding struct{ Kind, Urgency, Title string }
	var summary struct {
		Findings []finding
		Rhythms  map[string]*struct{ Episodes int }
	}
	check(t, json.Unmarshal(read(t, filepath.Join(folder, "summary.json")), &summary))
	if want := (finding{"junctional", "major", "Junctional <escape>"}); slices.Index(summary.Findings, want) != 0 {
		t.Errorf("the findings are %v, want %v first", summary.Findings, want)
	}
	if r := summary.Rhythms["never_found"]; r == nil || r.Episodes != 0 || summary.Rhythms[ecg.AF] != nil {
		t.Errorf("want no episodes of what was looked for, and null for what was not: %v", summary.Rhythms)
	}
	page := string(read(t, filepath.Join(folder, "report.html")))
	if got := strings.Count(page, "Junctional &lt;escape&gt;"); got < 3 {
		t.Errorf("the title appears %d times, want it on the finding, the panel and the strips", got)
	}
	for _, want := range []string{">Junctiona…</text>", "Never found"} {
		if !strings.Contains(page, want) {
			t.Errorf("the page lacks %s", want)
		}
	}
}

func TestAUsersRhythmIsFirstClassInTheWardView(t *testing.T) {
	w := serve(t, withOwnOperator, bed(t, minuteOfSinus), ownComponent())
	type entry struct{ Name, Title, Urgency string }
	var catalogue struct{ Rhythms []entry }
	check(t, json.Unmarshal(w.call(t, http.MethodGet, "rhythms", ""), &catalogue))
	own := slices.Index(catalogue.Rhythms, entry{"junctional", "Junctional <escape>", "major"})
	if own <= 0 || own > slices.Index(catalogue.Rhythms, entry{ecg.Tachy, "Tachycardia", "minor"}) || catalogue.Rhythms[0].Name != ecg.VF {
		t.Errorf("the catalogue is %v", catalogue.Rhythms)
	}
	var answer []byte
	if !eventually(func() bool {
		answer = w.call(t, http.MethodGet, "patients?search=junctional", "")
		return strings.Contains(string(answer), `"rhythm":"junctional"`)
	}) {
		t.Errorf("no tile names it: %s", answer)
	}
}
