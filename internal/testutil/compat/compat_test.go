package compat

import (
	"encoding/json"
	"testing"
)

func TestOnlyAddedKeysPass(t *testing.T) {
	released := json.RawMessage(`{"a": [1, {"b": null}]}`)
	for got, want := range map[string]int{
		`{"a": [1, {"b": null, "c": 2}], "d": 3}`: 0,
		`{"a": [1, {"c": null}]}`:                 1,
		`{"a": ["1", {"b": {}}]}`:                 2,
		`{"a": [1]}`:                              1,
		`[]`:                                      1,
	} {
		if found := differences("", asJSON(t, released), asJSON(t, json.RawMessage(got))); len(found) != want {
			t.Errorf("%s gave %q", got, found)
		}
	}
}
