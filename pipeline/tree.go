package pipeline

import (
	"crypto/sha256"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
)

type shape int

const (
	null shape = iota
	scalar
	list
	mapping
)

func (s shape) String() string {
	return [...]string{"nothing", "a single value", "a list", "a mapping"}[s]
}

// value is a piece of a config that remembers where it was written. Values are
// shared between trees, and so are never changed.
type value struct {
	shape shape
	at    position
	// written is a scalar as in the config, and text is that with variables
	// replaced. Messages quote only written, since a variable may hold a secret.
	written, text string
	// unset marks a scalar whose variable has no value.
	unset   bool
	items   []*value
	entries []entry
}

type entry struct {
	key   string
	at    position
	value *value
}

func (v *value) index(key string) int {
	if v == nil {
		return -1
	}
	return slices.IndexFunc(v.entries, func(e entry) bool { return e.key == key })
}

// get returns the value of a key, or nil if it is absent or null.
func (v *value) get(key string) *value {
	if i := v.index(key); i >= 0 && v.entries[i].value.shape != null {
		return v.entries[i].value
	}
	return nil
}

func (v *value) without(keys ...string) *value {
	rest := *v
	rest.entries = slices.DeleteFunc(slices.Clone(v.entries), func(e entry) bool { return slices.Contains(keys, e.key) })
	return &rest
}

// locate returns where the deepest written part of a dotted path is.
func (v *value) locate(path string, fallback position) position {
	for key := range strings.SplitSeq(path, ".") {
		i := v.index(key)
		if i < 0 {
			break
		}
		fallback, v = v.entries[i].at, v.entries[i].value
	}
	return fallback
}

// merge lays over on base, key by key. A node of another type replaces the one it overlies.
func merge(base, over *value) *value {
	if base == nil || base.shape != mapping || over.shape != mapping {
		return over
	}
	if was, is := base.get("type"), over.get("type"); was != nil && is != nil && was.text != is.text {
		return over
	}
	merged := base.without()
	for _, e := range over.entries {
		i := merged.index(e.key)
		if i < 0 {
			merged.entries = append(merged.entries, e)
			continue
		}
		old := merged.entries[i]
		if e.value = merge(old.value, e.value); e.at.line == 0 && e.value.shape == mapping {
			e.at = old.at // a flag only passes through this key
		}
		merged.entries[i] = e
	}
	return merged
}

var variable = regexp.MustCompile(`\$\$\{|\$\{([A-Za-z_]\w*)(:-[^}]*)?\}`)

// expand replaces ${NAME} and ${NAME:-default} in scalars. It comes after
// parsing, so that a variable's text cannot change the config's structure.
func (v *value) expand(lookup func(string) (string, bool), missing func(at position, name string)) *value {
	expanded := *v
	expanded.text = variable.ReplaceAllStringFunc(v.written, func(match string) string {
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
			missing(v.at, parts[1])
		}
		return text
	})
	expanded.items, expanded.entries = slices.Clone(v.items), slices.Clone(v.entries)
	for i, item := range v.items {
		expanded.items[i] = item.expand(lookup, missing)
	}
	for i, e := range v.entries {
		expanded.entries[i].value = e.value.expand(lookup, missing)
	}
	return &expanded
}

// fingerprint is equal for values that say the same.
func (v *value) fingerprint() (sum [sha256.Size]byte) {
	hash := sha256.New()
	v.writeCanonical(hash)
	hash.Sum(sum[:0])
	return sum
}

func (v *value) writeCanonical(w io.Writer) {
	if v == nil {
		return
	}
	fmt.Fprintf(w, "(%d%q", v.shape, v.text)
	for _, item := range v.items {
		item.writeCanonical(w)
	}
	for _, e := range slices.SortedFunc(slices.Values(v.entries), func(a, b entry) int { return strings.Compare(a.key, b.key) }) {
		fmt.Fprintf(w, "%q", e.key)
		e.value.writeCanonical(w)
	}
	fmt.Fprint(w, ")")
}
