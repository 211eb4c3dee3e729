package report

import (
	"slices"

	"github.com/ecgflow/ecgflow/pipeline"
)

// analysis holds the types of the nodes that a sink hears from. Events alone
// cannot tell a rhythm that was not found from one that nothing looked for.
type analysis []string

// classifiers are the operators that label beats.
var classifiers = []string{"classify_beats", "onnx_beats"}

func analysisBefore(host *pipeline.Host) (types analysis) {
	direct, upstream := map[string]bool{}, map[string]bool{host.Name(): true}
	for _, node := range slices.Backward(host.Engine().Graph().Nodes()) {
		if !upstream[node.Name] {
			continue
		}
		for _, edge := range node.Inputs {
			upstream[edge.From] = true
			direct[edge.From] = direct[edge.From] || node.Name == host.Name()
		}
		// Episodes come only from the sink's own inputs, but beats keep their labels all the way.
		if direct[node.Name] || node.Role == pipeline.RoleSource || slices.Contains(classifiers, node.Type) {
			types = append(types, node.Type)
		}
	}
	return types
}

func (a analysis) has(types ...string) bool {
	return slices.ContainsFunc(a, func(t string) bool { return slices.Contains(types, t) })
}
