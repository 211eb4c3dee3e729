package eval

import (
	"bytes"
	"encoding/json"
	"errors"
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/ecgflow/ecgflow/internal/eval/score"
	"github.com/ecgflow/ecgflow/internal/formats/wfdb"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
	"github.com/ecgflow/ecgflow/sources/file"
)

const (
	recordSeconds = 400
	recordRateHz  = 10
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// writeRecord makes a flat record with a beat each second, AF from 100 to 200 s and VF from 200 to 240 s.
func writeRecord(t *testing.T, folder, name string) {
	t.Helper()
	path := filepath.Join(folder, name)
	check(t, os.MkdirAll(folder, 0o777))
	check(t, os.WriteFile(path+".hea", []byte(name+" 1 10 4000\n"+name+".dat 16 200 16 0 0 0 0 II\n# True alarm\n"), 0o666))
	check(t, os.WriteFile(path+".dat", make([]byte, 2*recordSeconds*recordRateHz), 0o666))
	normal, _ := wfdb.CodeOf("N")
	var annotations []wfdb.Annotation
	for second := range int64(recordSeconds) {
		if rhythm := map[int64]string{100: "(AFIB", 200: "(VF", 240: "(N"}[second]; rhythm != "" {
			annotations = append(annotations, wfdb.Annotation{Sample: second * recordRateHz, Code: wfdb.Rhythm, Aux: rhythm})
		}
		annotations = append(annotations, wfdb.Annotation{Sample: second * recordRateHz, Code: normal})
	}
	check(t, wfdb.WriteAnnotations(path+".atr", 0, annotations))
}

// scripted emits its events at the end of the record.
type scripted struct {
	pipeline.Base
	flush func()
}

func (s scripted) Flush() { s.flush() }

// bench has operators whose output is known, and counts the records that they are run on.
type bench struct{ qrsRuns, afRuns atomic.Int32 }

func (b *bench) options(data string) Options {
	type settings struct {
		Model string `yaml:"model"`
	}
	define := func(name string, makes ecg.Kind, flush func(*settings, *pipeline.Env)) pipeline.Component {
		return pipeline.DefineOperator(pipeline.Spec{Type: name, Needs: ecg.Signal, Makes: makes, Finds: pipeline.Finds(name)},
			func(s *settings, env *pipeline.Env) (pipeline.Operator, error) {
				return scripted{flush: func() { flush(s, env) }}, nil
			})
	}
	registry := append(file.Components(),
		define("qrs", ecg.Beats, func(_ *settings, env *pipeline.Env) {
			b.qrsRuns.Add(1)
			for second := range recordSeconds - 10 {
				env.Emit(ecg.Beat{T: float64(second) + 0.1, Label: 'N'})
			}
		}),
		define("af", ecg.Episodes, func(_ *settings, env *pipeline.Env) {
			b.afRuns.Add(1)
			env.Emit(ecg.Episode{Rhythm: ecg.AF, Start: 70, End: 150})
		}),
		define("vf", ecg.Episodes|ecg.Alerts, func(s *settings, env *pipeline.Env) {
			end := map[string]float64{".": 240, "3.onnx": 220}[filepath.Base(s.Model)]
			env.Emit(ecg.Episode{Rhythm: ecg.VF, Start: 200, End: end})
			env.Emit(ecg.Alert{Alarm: ecg.Asystole, State: ecg.Firing, Priority: ecg.High, Onset: 395})
		}))
	const config = "operators: {qrs: {type: qrs, inputs: [ecg]}, af: {type: af, inputs: [ecg]}, vf: {type: vf, inputs: [ecg]}}"
	return Options{
		Registry: registry, Data: data, Folds: filepath.Join(data, "folds"), Logger: slog.New(slog.DiscardHandler),
		FindConfig: func(name string) (pipeline.Config, error) {
			return pipeline.Config{Name: name, YAML: []byte(config)}, nil
		},
	}
}

func expect(t *testing.T, results []Result, task, set, figure string, want float64) {
	t.Helper()
	i := slices.IndexFunc(results, func(r Result) bool { return r.Task == task && r.Set == set })
	if i < 0 {
		t.Fatalf("no result for %s on %s", task, set)
	}
	if got := results[i].Gross.find(figure).Value; !(math.Abs(got-want) < 1e-9) {
		t.Errorf("%s on %s: %s is %v, want %v", task, set, figure, got, want)
	}
}

func TestEachRecordRunsOnceWithTheOperatorsThatItNeeds(t *testing.T) {
	data, b := t.TempDir(), &bench{}
	writeRecord(t, filepath.Join(data, "mitdb"), "100") // DS2
	writeRecord(t, filepath.Join(data, "mitdb"), "101") // DS1
	writeRecord(t, filepath.Join(data, "challenge-2015"), "v1")
	results, err := Run(t.Context(), b.options(data))
	check(t, err)
	expect(t, results, "qrs", "mitdb", "beats", 200)
	expect(t, results, "qrs", "mitdb", "missed", 20)
	expect(t, results, "beats", "mitdb DS2", "n_se", 90)
	expect(t, results, "af", "mitdb DS2", "se", 50)
	expect(t, results, "af", "mitdb DS2", "sp", 90)
	expect(t, results, "vt_alarms", "challenge-2015", "kept", 0)
	expect(t, results, "false_alarms", "mitdb", "false_asystole", 2)
	if qrs, af := b.qrsRuns.Load(), b.afRuns.Load(); qrs != 2 || af != 1 {
		t.Errorf("qrs ran on %d records and af on %d, want 2 and 1", qrs, af)
	}
}

func TestVFIsScoredOutOfFoldUnlessToldOtherwise(t *testing.T) {
	data := t.TempDir()
	writeRecord(t, filepath.Join(data, "cudb"), "cu01")
	o := new(bench).options(data)
	if results, err := Run(t.Context(), o); err == nil {
		t.Errorf("without folds: got %v, want an error", results)
	}
	check(t, os.Mkdir(o.Folds, 0o777))
	check(t, os.WriteFile(filepath.Join(o.Folds, "folds.csv"), []byte("record,fold\ncu01,3\n"), 0o666))
	results, err := Run(t.Context(), o)
	check(t, err)
	expect(t, results, "vf", "cudb", "se", 50)
	o.Folds = ""
	results, err = Run(t.Context(), o)
	check(t, err)
	expect(t, results, "vf", "cudb, without folds", "se", 100)
}

func TestOnlyVTAlarmsAreScoredAndTrainingSetsAreMarked(t *testing.T) {
	data := t.TempDir()
	folder := filepath.Join(data, "challenge-2015")
	test, train := score.Split("challenge-2015", "test"), score.Split("challenge-2015", "train")
	for name, alarm := range map[string]string{
		test[0]: "Ventricular_Tachycardia", test[1]: "Tachycardia", test[2]: "Asystole",
		train[0]: "Ventricular_Tachycardia", train[1]: "Ventricular_Tachycardia", train[2]: "Ventricular_Flutter_Fib",
	} {
		writeRecord(t, folder, name)
		header, err := os.ReadFile(filepath.Join(folder, name+".hea"))
		check(t, err)
		check(t, os.WriteFile(filepath.Join(folder, name+".hea"), append(header, "#"+alarm+"\n"...), 0o666))
	}
	results, err := Run(t.Context(), new(bench).options(data))
	check(t, err)
	expect(t, results, "vt_alarms", "challenge-2015 test", "true_alarms", 1)
	expect(t, results, "vt_alarms", "challenge-2015 train", "true_alarms", 2)

	var table, document bytes.Buffer
	check(t, errors.Join(WriteTable(&table, results, false), WriteJSON(&document, results)))
	var parsed struct{ Results []map[string]any }
	check(t, json.Unmarshal(document.Bytes(), &parsed))
	lines := strings.Split(table.String(), "\n")[1:]
	for i, want := range []struct{ json, ending string }{{"none", "-"}, {"all", "(trained on)"}, {"part", "(partly trained on)"}} {
		if got := parsed.Results[i]["trained_on"]; got != want.json || !strings.HasSuffix(lines[i], want.ending) {
			t.Errorf("got %v and the line %q, want %v", got, lines[i], want)
		}
	}
}

func TestLabelledRecords(t *testing.T) {
	folder := t.TempDir()
	writeRecord(t, folder, "a")
	writeRecord(t, folder, "b")
	check(t, os.WriteFile(filepath.Join(folder, "REFERENCE.csv"), []byte("a,A\nb,~\n"), 0o666))
	o := new(bench).options("")
	o.Folders = []string{folder}
	results, err := Run(t.Context(), o)
	check(t, err)
	expect(t, results, "af", folder, "af_records", 1)
	expect(t, results, "af", folder, "se", 0) // a fifth of it lies in AF
	expect(t, results, "af", folder, "sp", 100)
	if i := slices.IndexFunc(results, func(r Result) bool { return r.Task == "qrs" }); i >= 0 {
		t.Errorf("beats were scored against no annotations: %v", results[i].Gross)
	}
}

func TestBadRecordsAreNamedAndTheRestScored(t *testing.T) {
	folder := t.TempDir()
	for _, name := range []string{"good", "unannotated", "broken"} {
		writeRecord(t, folder, name)
	}
	check(t, os.Remove(filepath.Join(folder, "unannotated.atr")))
	check(t, os.WriteFile(filepath.Join(folder, "broken.hea"), []byte("broken x\n"), 0o666))
	o := new(bench).options("")
	o.Folders, o.Tasks = []string{folder}, []string{"qrs"}
	results, err := Run(t.Context(), o)
	if err == nil || !strings.Contains(err.Error(), "unannotated.atr") || !strings.Contains(err.Error(), "broken.hea") {
		t.Errorf("got the error %v, want both bad records named", err)
	}
	expect(t, results, "qrs", folder, "beats", 100)
}

func TestUnknownNames(t *testing.T) {
	for _, o := range []Options{{Tasks: []string{"afib"}}, {Databases: []string{"mit"}}} {
		if _, err := Run(t.Context(), o); !errors.Is(err, ErrUnknown) {
			t.Errorf("%+v: got %v", o, err)
		}
	}
}

func TestAlertsAreTrueOnlyWhereTheReferenceHasTheirCause(t *testing.T) {
	normal, _ := wfdb.CodeOf("N")
	reference := score.NewReference([]wfdb.Annotation{
		{Sample: 1, Code: normal}, {Sample: 3, Code: normal}, {Sample: 8, Code: normal},
		{Sample: 9, Code: wfdb.Rhythm, Aux: "(VF"}, {Sample: 20, Code: wfdb.Rhythm, Aux: "(N"}, {Sample: 21, Code: normal},
	}, 1, 30)
	out := &output{}
	for _, span := range []score.Span{{Start: 1, End: 3}, {Start: 3, End: 7}, {Start: 9, End: 14}} {
		for _, alarm := range []string{ecg.VF, ecg.Asystole} {
			out.add(ecg.Alert{Alarm: alarm, State: ecg.Firing, Onset: span.Start, T: span.End})
			out.add(ecg.Alert{Alarm: alarm, State: ecg.Resolved, Onset: span.Start, T: span.End})
		}
	}
	tally := scoreFalseAlarms(reference, out)
	if want := (score.Counts{TP: 1, FP: 2}); tally.counts(ecg.VF) != want || tally.counts(ecg.Asystole) != want {
		t.Errorf("got %v, want one true and two false of each", tally)
	}
}

func sampleResults() []Result {
	figures := Figures{measure("se", 97.256), measure("sp", math.NaN()), count("false_episodes", 3)}
	return []Result{{Task: "af", Set: "afdb", Gross: figures, Records: []RecordResult{{"04015\x1b", figures}}}}
}

func TestOutputs(t *testing.T) {
	var table, document bytes.Buffer
	check(t, WriteTable(&table, sampleResults(), true))
	const want = "AF       records  se     sp  false_episodes\nafdb     1        97.26  -   3\n  04015           97.26  -   3\n"
	if table.String() != want {
		t.Errorf("got\n%swant\n%s", &table, want)
	}
	check(t, WriteJSON(&document, sampleResults()))
	var parsed struct {
		Results []struct{ Gross map[string]any }
	}
	check(t, json.Unmarshal(document.Bytes(), &parsed))
	if gross := parsed.Results[0].Gross; gross["se"] != 97.256 || gross["sp"] != nil || len(gross) != 3 {
		t.Errorf("got %v", gross)
	}
}

func TestGuard(t *testing.T) {
	for limits, want := range map[string]string{
		"# comment\naf, afdb, se, >= 97.2\naf, afdb, false_episodes, <= 3": "",
		"af, afdb, se, >= 97.3":          "af on afdb: se is 97.256, under its floor of 97.3",
		"af, afdb, false_episodes, <= 2": "false_episodes is 3, over its limit of 2",
		"af, afdb, sp, >= 0":             "sp was not measured",
		"af, nsrdb, se, >= 0":            "se was not measured",
		"\naf, afdb, se, 97":             `:2: "97" is not a limit`,
		"afib, afdb, se, >= 1":           "unknown task",
		"af, afdb":                       "wrong number of fields",
		"# nothing":                      "sets no limit",
	} {
		path := filepath.Join(t.TempDir(), "limits.csv")
		check(t, os.WriteFile(path, []byte(limits), 0o666))
		read, err := ReadLimits(path)
		if err == nil {
			_, err = Guard(read, sampleResults(), nil)
		}
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", limits, err, want)
		}
	}
}
