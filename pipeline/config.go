package pipeline

import (
	"cmp"
	"maps"
	"os"
	"slices"
	"strings"
)

// Config is a pipeline as written, with what the caller lays over it.
type Config struct {
	// Name is shown in errors, and is usually the file's path.
	Name string
	YAML []byte
	// Set holds overrides such as "operators.clean.low=1Hz". The section may be
	// left out before a node's name.
	Set []string
	// LookupEnv gives the values of ${NAME}. It is os.LookupEnv if nil.
	LookupEnv func(name string) (string, bool)
	// Extend finds the config that the one called from names under "extends".
	Extend func(name, from string) (Config, error)
	// CheckOnly allows variables to be unset. The graph cannot be run.
	CheckOnly bool

	// Source, if set, stands in for all the config's sources.
	Source *Override
	// Sinks, if not nil, stand in for the config's sinks, by name. The alerts
	// section, which is about those, is then ignored.
	Sinks map[string]Override
}

// Override is a node that the caller gives in place of those in a config.
type Override struct {
	Type string
	// Settings holds strings and lists of strings, which are taken literally.
	Settings map[string]any
}

// runtimeSettings is the runtime section of a config.
type runtimeSettings struct {
	Workers int     `yaml:"workers" min:"0" max:"1024" help:"Goroutines that process patients. 0 means one per core."`
	Silence Seconds `yaml:"silence" default:"5s" min:"500ms" help:"How long a live source may send nothing before no_data is raised."`
	Drain   Seconds `yaml:"drain" default:"10s" min:"0" help:"How long a stop waits for sinks to take what is left."`
}

var nodeSections = []string{"sources", "operators", "sinks"}

// assemble returns the config with its ancestors, overrides and variables applied.
func (c *Config) assemble(problems *Problems) *value {
	root := c.inherit(c.Name, c.YAML, nil, problems)
	if root == nil {
		return nil
	}
	for _, assignment := range c.Set {
		root = assign(root, assignment, problems)
	}
	var ignored []string
	for _, e := range root.entries {
		if strings.HasPrefix(e.key, "x-") { // room for anchors
			ignored = append(ignored, e.key)
		}
	}
	sources := root.get("sources")
	if c.Source != nil {
		ignored = append(ignored, "sources")
	}
	if c.Sinks != nil {
		ignored = append(ignored, "sinks", "alerts")
	}
	lookup := c.LookupEnv
	if lookup == nil {
		lookup = os.LookupEnv
	}
	root = root.without(ignored...).expand(lookup, func(at position, name string) {
		if !c.CheckOnly {
			problems.add(at, "the environment variable %s is not set", name)
		}
	})
	return c.override(root, sources)
}

func (c *Config) inherit(name string, text []byte, children []string, problems *Problems) *value {
	root := parseYAML(name, text, problems)
	if root == nil {
		return nil
	}
	if root.shape != mapping {
		problems.add(root.at, "a config is a mapping with sources, operators and sinks, and this is %v", root.shape)
		return nil
	}
	parent := root.get("extends")
	if root = root.without("extends"); parent == nil {
		return root
	}
	if parent.shape != scalar || c.Extend == nil {
		problems.add(parent.at, "extends: must name one config that this program can find")
		return nil
	}
	found, err := c.Extend(parent.text, name)
	if err != nil {
		problems.add(parent.at, "extends: %v", err)
		return nil
	}
	const maxAncestors = 16
	if children = append(children, name); slices.Contains(children, found.Name) || len(children) > maxAncestors {
		problems.add(parent.at, "extends: %s extends itself", found.Name)
		return nil
	}
	base := c.inherit(found.Name, found.YAML, children, problems)
	if base == nil {
		return nil
	}
	return merge(base, root)
}

func assign(root *value, assignment string, problems *Problems) *value {
	path, text, ok := strings.Cut(assignment, "=")
	at := position{file: "--set " + path}
	keys := strings.Split(path, ".")
	if !ok || slices.Contains(keys, "") {
		problems.add(position{file: "--set"}, "write KEY=VALUE, as in operators.clean.low=1Hz")
		return root
	}
	for _, section := range nodeSections {
		if !slices.Contains(sectionNames, keys[0]) && root.get(section).index(keys[0]) >= 0 {
			keys = slices.Insert(keys, 0, section)
		}
	}
	over := parseValue(at.file, text)
	for _, key := range slices.Backward(keys) {
		over = &value{shape: mapping, at: at, entries: []entry{{key, at, over}}}
	}
	return merge(root, over)
}

// override adds the caller's source and sinks. The source takes the name of the
// config's first, and the names of the others become its aliases.
func (c *Config) override(root, sources *value) *value {
	at := position{file: c.Name}
	add := func(section string, entries []entry) {
		root.entries = append(root.entries, entry{section, at, &value{shape: mapping, at: at, entries: entries}})
	}
	if c.Source != nil {
		var entries []entry
		for _, e := range cmp.Or(sources, &value{}).entries {
			if e.value.shape != null {
				entries = append(entries, entry{e.key, at, c.Source.tree(at)})
			}
		}
		if entries == nil {
			entries = []entry{{"ecg", at, c.Source.tree(at)}}
		}
		add("sources", entries)
	}
	if c.Sinks != nil {
		var entries []entry
		for _, name := range slices.Sorted(maps.Keys(c.Sinks)) {
			sink := c.Sinks[name]
			entries = append(entries, entry{name, at, sink.tree(at)})
		}
		add("sinks", entries)
	}
	return root
}

func (o *Override) tree(at position) *value {
	literal := func(text string) *value { return &value{shape: scalar, at: at, written: text, text: text} }
	v := &value{shape: mapping, at: at, entries: []entry{{"type", at, literal(o.Type)}}}
	for _, key := range slices.Sorted(maps.Keys(o.Settings)) {
		item := &value{shape: mapping, at: at} // refused by the decoder, with the key's name
		switch setting := o.Settings[key].(type) {
		case string:
			item = literal(setting)
		case []string:
			item.shape = list
			for _, text := range setting {
				item.items = append(item.items, literal(text))
			}
		}
		v.entries = append(v.entries, entry{key, at, item})
	}
	return v
}
