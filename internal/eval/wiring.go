package eval

import (
	"slices"
	"strconv"

	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// wiring is a config's operators, each after its inputs.
type wiring struct {
	config    pipeline.Config
	operators []pipeline.Node
	makes     map[string]ecg.Kind // by type
}

func loadWiring(o *Options, name string) (*wiring, error) {
	config, err := o.FindConfig(name)
	if err != nil {
		return nil, err
	}
	// Settings for single patients would make a figure depend on a record's name.
	config.Set = append(slices.Clip(config.Set), "patients=null")
	graph, err := load(o.Registry, config, []string{"record"}, "", nil)
	if err != nil {
		return nil, err
	}
	w := &wiring{config: config, makes: map[string]ecg.Kind{}}
	w.operators = slices.DeleteFunc(graph.Nodes(), func(n pipeline.Node) bool { return n.Role != pipeline.RoleOperator })
	for _, c := range o.Registry {
		if c.Role == pipeline.RoleOperator {
			w.makes[c.Spec.Type] = c.Spec.Makes
		}
	}
	return w, nil
}

// neededBy returns the names of the operators whose output a task reads, and of all that feed them.
func (w *wiring) neededBy(t *task) map[string]bool {
	needed := map[string]bool{}
	for _, n := range slices.Backward(w.operators) {
		if needed[n.Name] || w.makes[n.Type]&t.reads != 0 && !slices.Contains(t.ignores, n.Type) {
			needed[n.Name] = true
			for _, in := range n.Inputs {
				needed[in.From] = true
			}
		}
	}
	return needed
}

// pruned returns the config with only the named operators, and with the VF model replaced if one is given.
func (w *wiring) pruned(keep map[string]bool, vfModel string) pipeline.Config {
	config := w.config
	config.Set = slices.Clone(config.Set)
	for _, n := range w.operators {
		if !keep[n.Name] {
			config.Set = append(config.Set, "operators."+n.Name+"=null")
		} else if n.Type == "vf" && vfModel != "" {
			config.Set = append(config.Set, "operators."+n.Name+".model="+strconv.Quote(vfModel))
		}
	}
	return config
}
