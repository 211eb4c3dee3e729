package pipeline

import (
	"cmp"
	"errors"
	"log/slog"
	"reflect"
	"regexp"
	"slices"

	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

var (
	sectionNames = []string{"extends", "sources", "operators", "sinks", "patients", "alerts", "runtime"}
	nodeName     = regexp.MustCompile(`^[\p{L}\p{N}_][\p{L}\p{N}_-]*$`)
)

type loader struct {
	registry Registry
	graph    *Graph
	names    map[string]*vertex
	problems Problems
}

// Load checks a config against a registry. It opens no device, socket or
// output. Its error is a [Problems].
func Load(registry Registry, config Config) (*Graph, error) {
	l := &loader{registry: registry, graph: &Graph{checkOnly: config.CheckOnly}, names: map[string]*vertex{}}
	if root := config.assemble(&l.problems); root != nil {
		l.read(root, config.Source != nil)
		l.link()
		l.rehearse()
	}
	if len(l.problems) > 0 {
		return nil, l.problems.sorted()
	}
	return l.graph, nil
}

func (l *loader) read(root *value, oneSource bool) {
	g := l.graph
	for _, e := range root.entries {
		if !slices.Contains(sectionNames, e.key) {
			l.problems.add(e.at, "unknown section %q%s", e.key, suggest(e.key, sectionNames))
		}
	}
	g.sources = l.readNodes(root, RoleSource)
	g.operators = l.readNodes(root, RoleOperator)
	g.sinks = l.readNodes(root, RoleSink)
	if len(g.sources) == 0 {
		l.problems.add(root.locate("sources", position{root.at.file, 1, 1}), "the config has no sources")
	} else if oneSource {
		for _, v := range g.sources {
			l.names[v.name] = g.sources[0]
		}
		g.sources = g.sources[:1]
	}
	l.readPatients(l.section(root, "patients"))

	section := func(t reflect.Type, name string) any {
		return decodeSettings(t, root.get(name), name, root.locate(name, root.at), &l.problems).value
	}
	g.runtime = section(reflect.TypeFor[runtimeSettings](), "runtime").(*runtimeSettings)
	g.alerts = section(reflect.TypeFor[alertSettings](), "alerts").(*alertSettings)
	l.checkEscalation(root)
	g.alertsFingerprint = root.get("alerts").fingerprint()
}

// section returns the entries of a mapping that are not null, which is how an inherited one is removed.
func (l *loader) section(parent *value, key string) []entry {
	v := parent.get(key)
	if v == nil {
		return nil
	}
	if v.shape != mapping {
		l.problems.add(v.at, "%s: must be a mapping by name, not %v", key, v.shape)
	}
	return slices.DeleteFunc(slices.Clone(v.entries), func(e entry) bool { return e.value.shape == null })
}

func (l *loader) readNodes(root *value, role Role) []*vertex {
	var vertices []*vertex
	for _, e := range l.section(root, string(role)+"s") {
		v := &vertex{name: e.key, at: e.at, role: role}
		if other := l.names[v.name]; other != nil {
			l.problems.add(e.at, "%s: the name is already that of a %s", v.path(), other.role)
			continue
		}
		if !nodeName.MatchString(v.name) {
			l.problems.add(e.at, "%s: a name is made of letters, digits, _ and -", v.path())
		}
		l.names[v.name] = v
		vertices = append(vertices, v)
		l.readNode(v, e.value)
	}
	return vertices
}

func (l *loader) readNode(v *vertex, tree *value) {
	var types []string
	for _, c := range l.registry {
		if c.Role == v.role {
			types = append(types, c.Spec.Type)
		}
	}
	kind := tree.get("type")
	if kind == nil || kind.shape != scalar {
		l.problems.add(v.at, `%s: "type" is required%s`, v.path(), suggest("", types))
		return
	}
	common := []string{"type"}
	if v.role != RoleSource {
		common, v.written = append(common, "inputs"), tree.get("inputs")
	}
	if v.component = l.registry.find(v.role, kind.text); v.component == nil {
		l.problems.add(kind.at, "%s: unknown %s type %q%s", v.path(), v.role, kind.written, suggest(kind.text, types))
		return
	}
	if v.role == RoleOperator {
		common = append(common, "optional")
		if optional := tree.get("optional"); optional != nil {
			d := decoder{problems: &l.problems}
			d.decode(reflect.ValueOf(&v.optional).Elem(), optional, v.path()+".optional", &Setting{})
		}
	}
	for _, e := range tree.entries {
		if slices.Contains(common, e.key) || slices.ContainsFunc(v.component.Settings(), func(s Setting) bool { return s.Key == e.key }) {
			continue
		}
		if i := slices.IndexFunc(common, func(key string) bool { return editDistance(key, e.key) <= 1 }); i >= 0 {
			l.problems.add(e.at, "%s: unknown key %q; did you mean %q?", v.path(), e.key, common[i])
			tree = tree.without(e.key)
		}
	}
	v.settings = l.settings(v, tree.without(common...), v.path(), v.at)
}

func (l *loader) settings(v *vertex, tree *value, path string, at position) *settings {
	s := decodeSettings(v.component.settings, tree, path, at, &l.problems)
	s.fingerprint = (&value{text: v.component.Spec.Type, items: []*value{tree}}).fingerprint()
	return s
}

// readPatients reads the settings of operators that differ for single patients.
func (l *loader) readPatients(patients []entry) {
	var operators []string
	for _, v := range l.graph.operators {
		operators = append(operators, v.name)
	}
	for _, patient := range patients {
		for _, e := range l.section(&value{entries: []entry{patient}}, patient.key) {
			path := "patients." + patient.key + "." + e.key
			v := l.names[e.key]
			if v == nil || v.role != RoleOperator {
				l.problems.add(e.at, "%s: there is no such operator%s", path, suggest(e.key, operators))
			} else if v.settings != nil && v.settings.usable {
				if v.patients == nil {
					v.patients = map[string]*settings{}
				}
				v.patients[patient.key] = l.settings(v, merge(v.settings.tree, e.value), path, e.at)
			}
		}
	}
}

// rehearse opens the operators on the formats that sources know beforehand,
// so that a setting which does not suit the rate or the leads fails at load.
func (l *loader) rehearse() {
	trial := &Graph{runtime: &runtimeSettings{Workers: 1}, alerts: l.graph.alerts}
	patients := []string{""}
	for _, v := range slices.Concat(l.graph.sources, l.graph.operators) {
		sound := v.settings != nil && v.settings.usable &&
			!slices.ContainsFunc(v.inputs, func(in input) bool { return trial.find(in.from.name) == nil })
		switch {
		case sound && v.role == RoleSource:
			trial.sources = append(trial.sources, v)
		case sound:
			trial.operators = append(trial.operators, v)
			for id, s := range v.patients {
				if !s.usable {
					return
				}
				patients = append(patients, id)
			}
		}
	}
	for _, source := range trial.sources {
		known, ok := source.settings.value.(interface{ Formats() []ecg.Format })
		if !ok {
			continue
		}
		formats, err := checkFormats(known.Formats())
		if err != nil {
			source.settings.blame(err, &l.problems)
		} else if len(formats) > 0 {
			for _, id := range patients {
				l.rehearsePatient(trial, source, formats, id)
			}
		}
	}
}

func (l *loader) rehearsePatient(trial *Graph, source *vertex, formats []ecg.Format, id string) {
	alone := *trial
	alone.sources = []*vertex{source}
	// An operator that joins sources cannot be judged by one of them.
	alone.operators = slices.DeleteFunc(slices.Clone(trial.operators), func(v *vertex) bool {
		return len(v.roots) > 1 && (v.component.Spec.ManyStreams || v.component.Spec.takes()&ecg.Samples&^ecg.Signal != 0)
	})
	e := New(&alone, Options{Logger: slog.New(slog.DiscardHandler)})
	f := &Feed{host: &Host{engine: e, name: source.name}, current: formats}
	f.resetPort()
	p := &patient{identity: &ecg.Patient{ID: cmp.Or(id, "rehearsal")}, worker: e.workers[0], feeds: []*Feed{f}, rehearsing: true}
	p.wire()
	for _, err := range e.status.failures {
		if failure, ok := errors.AsType[*operatorError](err); ok {
			failure.vertex.settingsFor(id).blame(failure.cause, &l.problems)
		}
	}
}
