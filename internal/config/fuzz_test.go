package config

import (
	"encoding"
	"math"
	"reflect"
	"testing"
)

// FuzzAssemble covers the text, the config that it extends, and a value from the command line.
func FuzzAssemble(f *testing.F) {
	f.Add("extends: base\nsources:\n  ecg: {type: file, path: \"${A:-b}\"}\n", "sources:\n  ecg:\n    leads:\n    - II\n", "ecg.leads=[V1, 'V2']")
	f.Add("x-a: &a {k: [1, ~]}\nsinks:\n  ? b\n  : {<<: [*a], c: !!str |\n    text\n}", "", "a.b=null")
	f.Add("%YAML 1.2\n---\na: >\n  b\n...\n---\n- - ]", "\xff\xfea\x00:\x00", "=")
	f.Fuzz(func(t *testing.T, text, base, set string) {
		var problems Collector
		input := Input{
			Name: "a.yaml", YAML: []byte(text), Set: []string{set}, LookupEnv: func(string) (string, bool) { return "", false },
			Extend: func(name, _ string) (string, []byte, error) { return name, []byte(base), nil },
		}
		if root := input.Assemble(&problems); root == nil && len(problems) == 0 {
			t.Error("it was refused without a reason")
		} else if root != nil && root.Fingerprint() != input.Assemble(&problems).Fingerprint() {
			t.Error("it reads differently the second time")
		}
	})
}

func FuzzUnits(f *testing.F) {
	for _, seed := range []string{"1h30m", "7d", "200ms", "1.5 kHz", "50uV", "1e3", "NaN", "1e308d"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		for _, quantity := range []encoding.TextUnmarshaler{new(Seconds), new(Hertz), new(Millivolts)} {
			err := quantity.UnmarshalText(text)
			if value := reflect.ValueOf(quantity).Elem().Float(); err == nil && (math.IsNaN(value) || math.IsInf(value, 0)) {
				t.Errorf("%q is read as the %T %g", text, quantity, value)
			}
		}
	})
}
