package pipeline

import (
	"cmp"
	"slices"
	"strings"

	"github.com/ecgflow/ecgflow/internal/alerts"
	"github.com/ecgflow/ecgflow/internal/config"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// Graph is a checked config. It does not change, and can be run any number of times.
type Graph struct {
	sources, operators, sinks []*vertex // operators are in the order in which they run
	runtime                   *runtimeSettings
	alerts                    *alerts.Settings
	alertSinks                []string // those wired to any alerts, which get the runtime's too
	checkOnly                 bool
}

// vertex is a node as the config declares it.
type vertex struct {
	name      string
	at        config.Position
	role      Role
	component *Component // nil if the type is not known
	settings  *config.Decoded
	patients  map[string]*config.Decoded
	optional  bool

	written *config.Value // the inputs key
	inputs  []input
	roots   []*vertex // the sources upstream
	// alertSinks names the sinks that get its alerts.
	alertSinks []string
}

type input struct {
	from  *vertex
	kinds ecg.Kind // that may be taken from it
	at    config.Position
}

func (v *vertex) path() string { return string(v.role) + "s." + v.name }

func (v *vertex) settingsFor(patient string) *config.Decoded {
	return cmp.Or(v.patients[patient], v.settings)
}

func (g *Graph) vertices() []*vertex { return slices.Concat(g.sources, g.operators, g.sinks) }

func (g *Graph) find(name string) *vertex {
	for _, group := range [...][]*vertex{g.sources, g.operators, g.sinks} {
		for _, v := range group {
			if v.name == name {
				return v
			}
		}
	}
	return nil
}

// alertSinkNames lists the sinks that take alerts, unless they are wired only to other things.
func (g *Graph) alertSinkNames() []string {
	var names []string
	for _, v := range g.sinks {
		wired := v.written == nil || slices.ContainsFunc(v.inputs, func(in input) bool { return in.from.component.Spec.Makes&ecg.Alerts != 0 })
		if wired && v.component.Spec.takes()&ecg.Alerts != 0 {
			names = append(names, v.name)
		}
	}
	return names
}

func (g *Graph) optionalNames() string {
	var names []string
	for _, v := range g.operators {
		if v.optional {
			names = append(names, v.name)
		}
	}
	return cmp.Or(strings.Join(names, ", "), "there are none")
}

// Node describes a source, operator or sink of a graph.
type Node struct {
	Name, Type string
	Role       Role
	Inputs     []Edge
	// Spec is its component's.
	Spec Spec
	// Rhythms is what it looks for, with its settings.
	Rhythms []ecg.Rhythm
}

// Edge is a wire into a node.
type Edge struct {
	From string
	// Kinds is what the wire can carry.
	Kinds ecg.Kind
}

// Nodes lists the graph's nodes, each after its inputs.
func (g *Graph) Nodes() []Node { return g.NodesFor("") }

// NodesFor is like Nodes, with the settings that hold for one patient.
func (g *Graph) NodesFor(patient string) []Node {
	var nodes []Node
	for _, v := range g.vertices() {
		n := Node{Name: v.name, Type: v.component.Spec.Type, Role: v.role, Spec: v.component.Spec, Rhythms: v.rhythmsFor(patient)}
		for _, in := range v.inputs {
			n.Inputs = append(n.Inputs, Edge{in.from.name, v.carried(in)})
		}
		nodes = append(nodes, n)
	}
	return nodes
}

// carried returns what an input can bring to the vertex.
func (v *vertex) carried(in input) ecg.Kind {
	kinds := in.from.component.Spec.Makes & in.kinds & v.component.Spec.takes()
	detected := slices.ContainsFunc(v.inputs, func(other input) bool {
		return other.from.role == RoleOperator && other.from.component != nil && other.from.component.Spec.Makes&other.kinds&ecg.Beats != 0
	})
	if in.from.role == RoleSource && detected && kinds != ecg.Beats {
		kinds &^= ecg.Beats
	}
	return kinds
}
