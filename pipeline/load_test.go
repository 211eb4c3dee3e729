package pipeline_test

import (
	"context"
	"errors"
	"reflect"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

type probeSettings struct {
	Rate   pipeline.Hertz      `yaml:"rate" default:"100Hz" min:"1Hz"`
	Name   string              `yaml:"name"`
	Wait   pipeline.Seconds    `yaml:"wait" default:"200ms" max:"1d"`
	Level  pipeline.Millivolts `yaml:"level"`
	Count  uint8               `yaml:"count"`
	Mode   string              `yaml:"mode" default:"fast" oneof:"fast slow"`
	Leads  []string            `yaml:"leads"`
	Limits map[string]*float64 `yaml:"limits"`
}

func (s *probeSettings) Formats() []ecg.Format {
	return []ecg.Format{{Kind: ecg.Signal, Rate: float64(s.Rate), Leads: []string{"ii"}}}
}

type cutoffSettings struct {
	High pipeline.Hertz `yaml:"high" required:"true"`
}

// loadable has a source that reports its settings, and an operator that minds the rate.
func loadable(seen *probeSettings) pipeline.Registry {
	return append(pipeline.Registry{
		pipeline.DefineSource(pipeline.Spec{Type: "probe", Makes: ecg.Signal}, func(_ context.Context, s *probeSettings, _ *pipeline.Host) error {
			*seen = *s
			return nil
		}),
		pipeline.DefineOperator(pipeline.Spec{Type: "cutoff", Needs: ecg.Signal}, func(s *cutoffSettings, env *pipeline.Env) (pipeline.Operator, error) {
			if rate := env.Format(ecg.Signal).Rate; float64(s.High) >= rate/2 {
				return nil, pipeline.Invalid("high", "must be below %g Hz", rate/2)
			}
			return pipeline.Base{}, nil
		}),
		(&recorder{}).component(),
	}, toys...)
}

func environment(name string) (string, bool) {
	value, ok := map[string]string{"SECRET": "hunter2", "TRICKY": "a: [b, #c", "EMPTY": ""}[name]
	return value, ok
}

func TestEveryErrorNamesItsPlaceAndCause(t *testing.T) {
	const source = "sources: {in: {type: probe}}\n"
	for name, test := range map[string]struct{ yaml, want string }{
		"empty":           {"", "c.yaml:1:1: a config is a mapping"},
		"no source":       {"sinks: {}", "c.yaml:1:1: the config has no sources"},
		"syntax":          {"sources:\n  in: {type: probe", "c.yaml:2:7: this is not valid YAML"},
		"tab":             {"sources:\n\tin: {type: probe}", "indent with spaces"},
		"no-break space":  {"sources:\u00A0{}\nsinks: {}", "no-break space"},
		"section":         {source + "operator: {}", `c.yaml:2:1: unknown section "operator"; did you mean "operators"?`},
		"type":            {"sources: {in: {type: prove}}", `c.yaml:1:22: sources.in: unknown source type "prove"; did you mean "probe"?`},
		"no type":         {"sources: {in: {}}", `sources.in: "type" is required`},
		"key":             {"sources:\n  in: {type: probe, rat: 5}", `c.yaml:2:21: sources.in: unknown key "rat"; did you mean "rate"?`},
		"common key":      {source + "operators: {a: {type: late, input: in}}", `unknown key "input"; did you mean "inputs"?`},
		"unit":            {"sources: {in: {type: probe, rate: 5ms}}", `c.yaml:1:35: sources.in.rate: "5ms" is not a frequency`},
		"minimum":         {"sources: {in: {type: probe, rate: 0.5}}", "0.5 is less than the minimum of 1Hz"},
		"maximum":         {"sources: {in: {type: probe, wait: 25h}}", "25h is more than the maximum of 1d"},
		"not a number":    {"sources: {in: {type: probe, limits: {a: .nan}}}", `limits.a: ".nan" is not a number`},
		"overflow":        {"sources: {in: {type: probe, count: 256}}", "is not a whole number from 0 to 255"},
		"choice":          {"sources: {in: {type: probe, mode: slo}}", `"slo" is not known; did you mean "slow"?`},
		"shape":           {"sources: {in: {type: probe, name: [a]}}", "must be a single value, not a list"},
		"required":        {source + "operators: {a: {type: cutoff, inputs: in}}", `c.yaml:2:13: operators.a: "high" is required`},
		"twice":           {"sources:\n  in: {type: probe}\n  in: {type: probe}", `c.yaml:3:3: "in" is already given on line 2`},
		"shared name":     {source + "operators: {in: {type: late}}", "the name is already that of a source"},
		"unknown input":   {source + "operators: {a: {type: late, inputs: [inn]}}", `c.yaml:2:38: operators.a.inputs: there is no node "inn"; did you mean "in"?`},
		"no inputs":       {source + "operators: {a: {type: late}}", `"inputs" must name the nodes`},
		"sink as input":   {source + "operators: {a: {type: late, inputs: z}}\nsinks: {z: {type: recorder}}", "z is a sink"},
		"wrong wire":      {source + "operators: {a: {type: spikes, inputs: in}, b: {type: late, inputs: a}}", "a puts out beats, and late takes signal"},
		"missing wire":    {source + "operators: {a: {type: witness, inputs: in}}", "witness needs beats, which none of these puts out"},
		"two signals":     {source + "operators: {a: {type: late, inputs: in}, b: {type: late, inputs: [in, a]}}", "both in and a put out signal"},
		"cycle":           {source + "operators: {a: {type: late, inputs: b}, b: {type: late, inputs: a}}", "this closes a cycle: a -> b -> a"},
		"self":            {source + "operators: {a: {type: late, inputs: a}}", "this closes a cycle: a -> a"},
		"rate":            {source + "operators:\n  a: {type: late, inputs: in}\n  b: {type: cutoff, inputs: a, high: 60Hz}", "c.yaml:4:32: operators.b.high: must be below 50 Hz"},
		"patient's rate":  {source + "operators: {a: {type: cutoff, inputs: in, high: 9}}\npatients: {p: {a: {high: 70}}}", "c.yaml:3:20: patients.p.a.high: must be below 50 Hz"},
		"patient's node":  {source + "patients: {p: {a: {}}}", "patients.p.a: there is no such operator"},
		"variable":        {`sources: {in: {type: probe, name: "${ABSENT}"}}`, "c.yaml:1:35: the environment variable ABSENT is not set"},
		"secret is quiet": {`sources: {in: {type: probe, rate: "${SECRET}"}}`, `"${SECRET}" is not a frequency`},
		"alias":           {"sources: *nowhere", "no anchor &nowhere"},
		"two documents":   {source + "---\n" + source, "a second begins here"},
		"depth":           {strings.Repeat("[", 1e5), "nested more than"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := pipeline.Load(loadable(nil), pipeline.Config{Name: "c.yaml", YAML: []byte(test.yaml), LookupEnv: environment})
			if err == nil || !strings.Contains(err.Error(), test.want) || strings.Contains(err.Error(), "hunter2") {
				t.Errorf("got %v\nwant %s", err, test.want)
			}
		})
	}
}

func TestAllErrorsComeAtOnce(t *testing.T) {
	_, err := pipeline.Load(loadable(nil), pipeline.Config{Name: "c.yaml", YAML: []byte(`
sources: {in: {type: probe}}
operators:
  a: {type: cutoff, inputs: [in], high: 90Hz}
  b: {type: lat, inputs: [in]}
  c: {type: late, inputs: [nowhere], colour: red}`)})
	problems, _ := errors.AsType[pipeline.Problems](err)
	var lines []int
	for _, p := range problems {
		lines = append(lines, p.Line)
	}
	if !reflect.DeepEqual(lines, []int{4, 5, 6, 6}) {
		t.Errorf("errors on lines %v:\n%v", lines, err)
	}
}

func settingsOf(t *testing.T, config pipeline.Config) (seen probeSettings) {
	t.Helper()
	config.LookupEnv = environment
	graph, err := pipeline.Load(loadable(&seen), config)
	if err == nil {
		err = pipeline.New(graph, pipeline.Options{}).Run(t.Context())
	}
	if err != nil {
		t.Fatal(err)
	}
	return seen
}

func TestSettingsComeFromParentsFlagsAndVariables(t *testing.T) {
	got := settingsOf(t, pipeline.Config{
		YAML: []byte(`
extends: parent
x-shared: &shared {level: 50uV, count: 0x10}
sources:
  spare: null
  in: {<<: *shared, leads: ["${TRICKY}", "${EMPTY:-v1}", "$${KEPT}", 007]}`),
		Extend: func(name, _ string) (pipeline.Config, error) {
			return pipeline.Config{Name: name, YAML: []byte("sources: {in: {type: probe, rate: 1kHz, mode: slow}, spare: {type: gone}}")}, nil
		},
		Set: []string{"in.wait=1m30s", "sources.in.name=a=b"},
	})
	want := probeSettings{Rate: 1000, Name: "a=b", Wait: 90, Level: 0.05, Count: 16, Mode: "slow", Leads: []string{"a: [b, #c", "v1", "${KEPT}", "007"}}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v\nwant %+v", got, want)
	}
}

func TestConfigsSavedOnWindowsReadTheSame(t *testing.T) {
	const text = "sources:\r\n  in:\r\n    type: probe\r\n    name: Zoë\r\n"
	wide := []byte{0xFF, 0xFE}
	for _, unit := range utf16.Encode([]rune(text)) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	for _, saved := range []string{text, "\uFEFF" + text, string(wide), strings.Replace(text, "ë", "\xEB", 1)} {
		if got := settingsOf(t, pipeline.Config{YAML: []byte(saved)}); got.Name != "Zoë" {
			t.Errorf("%q gives the name %q", saved, got.Name)
		}
	}
}

func TestACheckNeedsNoVariableAndCannotBeRun(t *testing.T) {
	graph, err := pipeline.Load(loadable(nil), pipeline.Config{YAML: []byte(`sources: {in: {type: probe, rate: "${ABSENT}"}}`), CheckOnly: true})
	if err != nil {
		t.Fatal(err)
	}
	if pipeline.New(graph, pipeline.Options{}).Run(t.Context()) == nil {
		t.Error("it ran")
	}
}

func FuzzLoad(f *testing.F) {
	f.Add("sources: {in: {type: probe, leads: [a]}}\noperators: {a: {type: late, inputs: [in]}, b: {type: cutoff, inputs: a, high: 3}}\nsinks: {z: {type: recorder}}")
	f.Add("x-a: &a {type: probe}\nsources: {in: {<<: [*a]}}\npatients: {p: {a: 1}}\nruntime: {workers: 1}")
	f.Add("sources:\n  ? [a]\n  : !!str |\n    text\nextends: x")
	f.Add("a: &a [1,1,1,1,1,1,1,1,1]\nb: &b [*a,*a,*a,*a,*a,*a,*a,*a,*a]\nsinks: {c: {type: recorder, inputs: [*b, ~]}}")
	f.Fuzz(func(t *testing.T, text string) {
		graph, err := pipeline.Load(loadable(nil), pipeline.Config{YAML: []byte(text), LookupEnv: environment})
		if err == nil && len(graph.Nodes()) == 0 {
			t.Error("an empty graph was accepted")
		}
	})
}

type (
	checkWithoutError struct{}
	misspeltCheck     struct{}
	nestedMistake     struct{ Inner misspeltCheck }
	formatsOfPointers struct{}
	misspeltPatients  struct{}
	checkedA          struct{}
	checkedB          struct{}
	ambiguousCheck    struct {
		checkedA `yaml:",inline"`
		checkedB `yaml:",inline"`
	}
	innocentNames struct{ checkedA }
)

func (*checkWithoutError) Check()                 {}
func (*misspeltCheck) Chekc() error               { return nil }
func (*formatsOfPointers) Formats() []*ecg.Format { return nil }
func (misspeltPatients) Patient() []string        { return nil }
func (checkedA) Check() error                     { return nil }
func (checkedB) Check() error                     { return nil }
func (innocentNames) Checks() error               { return nil } // beside a real Check
func (innocentNames) Format() string              { return "" }
func (innocentNames) Patient() string             { return "" }

// Each part has a Check, which the whole then lacks.
var _ = []pipeline.Checker{ambiguousCheck{}.checkedA, ambiguousCheck{}.checkedB}

func loadWithSettings[S any]() error {
	source := pipeline.DefineSource(pipeline.Spec{Type: "mine"}, func(context.Context, *S, *pipeline.Host) error { return nil })
	_, err := pipeline.Load(pipeline.Registry{source}, pipeline.Config{YAML: []byte("sources: {in: {type: mine}}")})
	return err
}

func TestAMethodThatWouldNeverBeCalledIsRefused(t *testing.T) {
	for want, err := range map[string]error{
		"is a func(), and must be a func() error": loadWithSettings[checkWithoutError](),
		"did you mean Check?":                     loadWithSettings[misspeltCheck](),
		"sources.in.inner: the method Chekc":      loadWithSettings[nestedMistake](),
		"must be a func() []ecg.Format":           loadWithSettings[formatsOfPointers](),
		"did you mean Patients?":                  loadWithSettings[misspeltPatients](),
		"hides the method Check":                  loadWithSettings[ambiguousCheck](),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if err := loadWithSettings[innocentNames](); err != nil {
		t.Error(err)
	}
}
