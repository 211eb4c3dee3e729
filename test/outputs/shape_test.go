package outputs

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"testing"
)

// A shape holds every value of some JSON documents under its path, such as "summary.hours[].beats".
type shape map[string][]any

func (s shape) add(path string, value any) {
	s[path] = append(s[path], value)
	switch v := value.(type) {
	case map[string]any:
		for key, inner := range v {
			s.add(path+"."+key, inner)
		}
	case []any:
		for _, inner := range v {
			s.add(path+"[]", inner)
		}
	}
}

// addLines adds JSON objects, each under the path that name gives it.
func (s shape) addLines(t *testing.T, text []byte, name func(map[string]any) string) shape {
	t.Helper()
	for decoder := json.NewDecoder(bytes.NewReader(text)); decoder.More(); {
		var object map[string]any
		check(t, decoder.Decode(&object))
		s.add(name(object), object)
	}
	return s
}

// Which rhythms and alarms have figures depends on the detectors, so all count as one.
var anyRhythm = regexp.MustCompile(`^(summary\.rhythms\.)\w+(\.)|^(summary\.alerts\.)\w+`)

// types lists each path with each JSON type that it has. A null only shows that the key exists.
func (s shape) types() map[string]bool {
	types := map[string]bool{}
	for path, values := range s {
		path = anyRhythm.ReplaceAllString(path, "$1$3*$2")
		types[path] = true
		for _, v := range values {
			if v != nil {
				types[fmt.Sprintf("%s as %T", path, v)] = true
			}
		}
	}
	return types
}

// lacks lists the keys and types of the released shape that are gone. New ones are welcome.
func (s shape) lacks(released shape) []string {
	have := s.types()
	return slices.DeleteFunc(slices.Sorted(maps.Keys(released.types())), func(key string) bool { return have[key] })
}

func (s shape) median(path string) float64 {
	var numbers []float64
	for _, v := range s[path] {
		if number, ok := v.(float64); ok {
			numbers = append(numbers, number)
		}
	}
	if slices.Sort(numbers); len(numbers) == 0 {
		return math.NaN()
	}
	return numbers[len(numbers)/2]
}

// expect fails on a key or type that is gone, on a figure that has moved by more
// than better detectors would move it, as by a change of unit, and on a lost word.
func (s shape) expect(t *testing.T, released shape, figures []string, words map[string][]any) {
	t.Helper()
	const tolerance = 0.3
	for _, key := range s.lacks(released) {
		t.Errorf("gone since the release: %s", key)
	}
	for _, path := range figures {
		if got, want := s.median(path), released.median(path); !(math.Abs(got/want-1) < tolerance) {
			t.Errorf("%s is %g, and was %g in the release", path, got, want)
		}
	}
	for path, list := range words {
		for _, word := range list {
			if now, then := slices.Contains(s[path], word), slices.Contains(released[path], word); !now || !then {
				t.Errorf("%s has %q: %v now, %v in the release", path, word, now, then)
			}
		}
	}
}
