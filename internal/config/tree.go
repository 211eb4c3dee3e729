package config

import (
	"crypto/sha256"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
)

// Shape is what kind of YAML node a Value is.
type Shape int

// The shapes.
const (
	Null Shape = iota
	Scalar
	List
	Mapping
)

func (s Shape) String() string {
	return [...]string{"nothing", "a single value", "a list", "a mapping"}[s]
}

// Value is a piece of a config that remembers where it was written. Values are
// shared between trees, and so are never changed.
type Value struct {
	Shape Shape
	At    Position
	// Written is a scalar as in the config, and Text is that with variables
	// replaced. Messages quote only Written, since a variable may hold a secret.
	Written, Text string
	// unset marks a scalar whose variable has no value.
	unset   bool
	Items   []*Value
	Entries []Entry
}

// Entry is one key of a mapping. At is where the key was written.
type Entry struct {
	Key   string
	At    Position
	Value *Value
}

func (v *Value) index(key string) int {
	if v == nil {
		return -1
	}
	return slices.IndexFunc(v.Entries, func(e Entry) bool { return e.Key == key })
}

// Get returns the value of a key, or nil if it is absent or null.
func (v *Value) Get(key string) *Value {
	if i := v.index(key); i >= 0 && v.Entries[i].Value.Shape != Null {
		return v.Entries[i].Value
	}
	return nil
}

// Without returns a copy of a mapping that lacks the keys.
func (v *Value) Without(keys ...string) *Value {
	rest, unwanted := *v, make(map[string]bool, len(keys))
	for _, key := range keys {
		unwanted[key] = true
	}
	rest.Entries = slices.DeleteFunc(slices.Clone(v.Entries), func(e Entry) bool { return unwanted[e.Key] })
	return &rest
}

// Locate returns where the deepest written part of a dotted path is.
func (v *Value) Locate(path string, fallback Position) Position {
	for key := range strings.SplitSeq(path, ".") {
		i := v.index(key)
		if i < 0 {
			break
		}
		fallback, v = v.Entries[i].At, v.Entries[i].Value
	}
	return fallback
}

// Merge lays over on base, key by key. A node of another type replaces the one it overlies.
func Merge(base, over *Value) *Value {
	if base == nil || base.Shape != Mapping || over.Shape != Mapping {
		return over
	}
	if was, is := base.Get("type"), over.Get("type"); was != nil && is != nil && was.Text != is.Text {
		return over
	}
	merged := base.Without()
	places := make(map[string]int, len(base.Entries))
	for i, e := range base.Entries {
		places[e.Key] = i
	}
	for _, e := range over.Entries {
		i, inherited := places[e.Key]
		if !inherited {
			merged.Entries = append(merged.Entries, e)
			continue
		}
		old := merged.Entries[i]
		if e.Value = Merge(old.Value, e.Value); e.At.Line == 0 && e.Value.Shape == Mapping {
			e.At = old.At // a flag only passes through this key
		}
		merged.Entries[i] = e
	}
	return merged
}

var variable = regexp.MustCompile(`\$\$\{|\$\{([A-Za-z_]\w*)(:-[^}]*)?\}`)

// expand replaces ${NAME} and ${NAME:-default} in scalars. It comes after
// parsing, so that a variable's text cannot change the config's structure.
func (v *Value) expand(lookup func(string) (string, bool), missing func(at Position, name string)) *Value {
	expanded := *v
	expanded.Text = variable.ReplaceAllStringFunc(v.Written, func(match string) string {
		parts := variable.FindStringSubmatch(match)
		if parts[1] == "" {
			return "${"
		}
		text, set := lookup(parts[1])
		if text == "" && parts[2] != "" {
			return parts[2][len(":-"):]
		}
		if !set {
			expanded.unset = true
			missing(v.At, parts[1])
		}
		return text
	})
	expanded.Items, expanded.Entries = slices.Clone(v.Items), slices.Clone(v.Entries)
	for i, item := range v.Items {
		expanded.Items[i] = item.expand(lookup, missing)
	}
	for i, e := range v.Entries {
		expanded.Entries[i].Value = e.Value.expand(lookup, missing)
	}
	return &expanded
}

// Fingerprint is equal for values that say the same.
func (v *Value) Fingerprint() (sum [sha256.Size]byte) {
	hash := sha256.New()
	v.writeCanonical(hash)
	hash.Sum(sum[:0])
	return sum
}

func (v *Value) writeCanonical(w io.Writer) {
	if v == nil {
		return
	}
	fmt.Fprintf(w, "(%d%q", v.Shape, v.Text)
	for _, item := range v.Items {
		item.writeCanonical(w)
	}
	for _, e := range slices.SortedFunc(slices.Values(v.Entries), func(a, b Entry) int { return strings.Compare(a.Key, b.Key) }) {
		fmt.Fprintf(w, "%q", e.Key)
		e.Value.writeCanonical(w)
	}
	fmt.Fprint(w, ")")
}

// Section returns the entries of the mapping under a key. It leaves out null
// ones, since null is how a config removes an entry that it inherits.
func (v *Value) Section(key string, problems *Collector) []Entry {
	section := v.Get(key)
	if section == nil {
		return nil
	}
	if section.Shape != Mapping {
		problems.Add(section.At, "%s: must be a mapping by name, not %v", key, section.Shape)
	}
	return slices.DeleteFunc(slices.Clone(section.Entries), func(e Entry) bool { return e.Value.Shape == Null })
}
