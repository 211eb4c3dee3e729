package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/ecgflow/ecgflow/pipeline"
)

func newGraphCommand() *cobra.Command {
	var flags configFlags
	var format string
	command := &cobra.Command{
		Use:               "graph CONFIG",
		Short:             "Draw a pipeline as Mermaid or DOT",
		Long:              "Draw a pipeline as Mermaid or DOT.\n\n" + configHelp(),
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: completeConfigs,
		RunE: func(c *cobra.Command, args []string) error {
			draw := map[string]func(io.Writer, []pipeline.Node){"mermaid": drawMermaid, "dot": drawDOT}[format]
			if draw == nil {
				return usagef("--format is mermaid or dot, not %q", format)
			}
			graph, err := flags.load(args[0], true)
			if err != nil {
				return err
			}
			draw(c.OutOrStdout(), graph.Nodes())
			return nil
		},
	}
	flags.register(command)
	command.Flags().StringVar(&format, "format", "mermaid", "mermaid or dot")
	return command
}

// drawMermaid numbers the nodes, because a name such as "end" is a keyword there.
func drawMermaid(w io.Writer, nodes []pipeline.Node) {
	shapes := map[pipeline.Role]string{pipeline.RoleSource: `(["%s"])`, pipeline.RoleOperator: `["%s"]`, pipeline.RoleSink: `[["%s"]]`}
	numbers := map[string]int{}
	fmt.Fprintln(w, "flowchart LR")
	for i, n := range nodes {
		numbers[n.Name] = i
		fmt.Fprintf(w, "  n%d"+shapes[n.Role]+"\n", i, nodeLabel(n))
		for _, in := range n.Inputs {
			fmt.Fprintf(w, "  n%d -->|%s| n%d\n", numbers[in.From], in.Kinds, i)
		}
	}
}

func drawDOT(w io.Writer, nodes []pipeline.Node) {
	shapes := map[pipeline.Role]string{pipeline.RoleSource: "ellipse", pipeline.RoleOperator: "box", pipeline.RoleSink: "component"}
	fmt.Fprintln(w, "digraph pipeline {\n  rankdir=LR;")
	for _, n := range nodes {
		fmt.Fprintf(w, "  %q [label=%q, shape=%s];\n", n.Name, nodeLabel(n), shapes[n.Role])
		for _, in := range n.Inputs {
			fmt.Fprintf(w, "  %q -> %q [label=%q];\n", in.From, n.Name, in.Kinds)
		}
	}
	fmt.Fprintln(w, "}")
}

func nodeLabel(n pipeline.Node) string {
	if n.Name == n.Type {
		return n.Name
	}
	return n.Name + ": " + n.Type
}
