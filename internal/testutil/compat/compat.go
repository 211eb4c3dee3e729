// Package compat compares what this version stores or sends with fixtures that a
// released version wrote. Such a fixture is never edited or regenerated: when a
// test fails on one, the change under test would break users.
package compat

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"slices"
	"testing"
)

// Keeps fails the test unless got, as JSON, has every value of the fixture in
// the same place. Objects may have gained keys.
func Keeps(t testing.TB, fixture string, got any) {
	t.Helper()
	text, err := os.ReadFile(fixture)
	if err != nil {
		t.Fatal(err)
	}
	KeepsValue(t, fixture, json.RawMessage(text), got)
}

// KeepsValue is Keeps for a value that the test has taken from a fixture itself.
func KeepsValue(t testing.TB, name string, want, got any) {
	t.Helper()
	for _, difference := range differences(name, asJSON(t, want), asJSON(t, got)) {
		t.Error(difference)
	}
}

func asJSON(t testing.TB, value any) (decoded any) {
	t.Helper()
	text, err := json.Marshal(value)
	if err == nil {
		err = json.Unmarshal(text, &decoded)
	}
	if err != nil {
		t.Fatal(err)
	}
	return decoded
}

func differences(path string, want, got any) (found []string) {
	switch want := want.(type) {
	case map[string]any:
		if got, ok := got.(map[string]any); ok {
			for _, key := range slices.Sorted(maps.Keys(want)) {
				if value, present := got[key]; present {
					found = append(found, differences(path+"."+key, want[key], value)...)
				} else {
					found = append(found, path+"."+key+" is gone")
				}
			}
			return found
		}
	case []any:
		if got, ok := got.([]any); ok && len(got) == len(want) {
			for i := range want {
				found = append(found, differences(fmt.Sprintf("%s[%d]", path, i), want[i], got[i])...)
			}
			return found
		}
	default:
		if want == got {
			return nil
		}
	}
	return []string{fmt.Sprintf("%s is %v, and was released as %v", path, got, want)}
}
