package main

import (
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/ecgflow/ecgflow"
	"github.com/ecgflow/ecgflow/internal/config/reference"
	"github.com/ecgflow/ecgflow/pipeline"
)

func newComponentsCommand() *cobra.Command {
	var format string
	command := &cobra.Command{
		Use:   "components [TYPE...]",
		Short: "List the sources, operators and sinks, or the settings of some",
		RunE: func(c *cobra.Command, types []string) error {
			registry, out := ecgflow.Components(), c.OutOrStdout()
			for _, name := range types {
				if !slices.ContainsFunc(registry, func(c pipeline.Component) bool { return c.Spec.Type == name }) {
					return fmt.Errorf("there is no component %q; 'ecgflow components' lists them", name)
				}
			}
			if len(types) > 0 {
				registry = slices.DeleteFunc(registry, func(c pipeline.Component) bool { return !slices.Contains(types, c.Spec.Type) })
			}
			switch {
			case format == "schema":
				return reference.WriteSchema(out, registry)
			case format == "markdown" && len(types) > 0:
				return reference.WriteMarkdown(out, registry, nil)
			case format == "markdown":
				// A new tree has none of the help commands and flags that cobra adds to a running one.
				return reference.WriteMarkdown(out, registry, newRootCommand())
			case format != "text":
				return usagef("--format is text, markdown or schema, not %q", format)
			case len(types) > 0:
				return reference.WriteDetails(out, registry)
			}
			return reference.WriteList(out, registry)
		},
	}
	command.Flags().StringVar(&format, "format", "text", "text, markdown, or schema for the JSON Schema of configs")
	return command
}
