// Package reference describes a registry's components and the command line, from
// their own declarations, for terminals, for the manual and for editors.
package reference

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/ecgflow/ecgflow/pipeline"
)

var roles = []pipeline.Role{pipeline.RoleSource, pipeline.RoleOperator, pipeline.RoleSink}

func ofRole(registry pipeline.Registry, role pipeline.Role) pipeline.Registry {
	some := slices.DeleteFunc(slices.Clone(registry), func(c pipeline.Component) bool { return c.Role != role })
	slices.SortFunc(some, func(a, b pipeline.Component) int { return cmp.Compare(a.Spec.Type, b.Spec.Type) })
	return some
}

func heading(role pipeline.Role) string {
	return strings.ToUpper(string(role[:1])) + string(role[1:]) + "s"
}

// row is one key, with the keys above it joined by dots.
type row struct{ Key, Values, Default, Help string }

func flatten(prefix string, settings []pipeline.Setting) []row {
	var rows []row
	for _, s := range settings {
		r := row{Key: prefix + s.Key, Values: values(s), Default: s.Default, Help: s.Help}
		if s.Required {
			r.Default = "required"
		}
		rows = append(rows, r)
		inner := r.Key
		for ; s.Element != nil; s = *s.Element {
			inner += map[string]string{"list": "[]", "map": ".NAME"}[s.Type]
		}
		rows = append(rows, flatten(inner+".", s.Fields)...)
	}
	return rows
}

func values(s pipeline.Setting) string {
	switch {
	case s.Element != nil && s.Element.Type == "object":
		return s.Type
	case s.Element != nil:
		return s.Type + " of " + values(*s.Element)
	case len(s.OneOf) > 0:
		return strings.Join(s.OneOf, ", ")
	case s.Min != "" && s.Max != "":
		return fmt.Sprintf("%s, %s to %s", s.Type, s.Min, s.Max)
	case s.Min != "" && s.Min != "0":
		return s.Type + ", from " + s.Min
	case s.Max != "":
		return s.Type + ", up to " + s.Max
	}
	return s.Type
}

func wires(spec pipeline.Spec) string {
	var parts []string
	if spec.Needs != 0 {
		parts = append(parts, fmt.Sprintf("Needs %v.", spec.Needs))
	}
	if spec.Accepts != 0 {
		parts = append(parts, fmt.Sprintf("Accepts %v.", spec.Accepts))
	}
	if spec.Makes != 0 {
		parts = append(parts, fmt.Sprintf("Makes %v.", spec.Makes))
	}
	return strings.Join(parts, " ")
}

// WriteList writes a line for each component.
func WriteList(w io.Writer, registry pipeline.Registry) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, role := range roles {
		fmt.Fprintln(table, heading(role))
		for _, c := range ofRole(registry, role) {
			summary, _, _ := strings.Cut(c.Spec.Help, ". ")
			fmt.Fprintf(table, "  %s\t%s\n", c.Spec.Type, strings.ReplaceAll(strings.TrimSuffix(summary, "."), "`", ""))
		}
	}
	fmt.Fprintln(table, "\n'ecgflow components TYPE' lists a type's settings.")
	return table.Flush()
}

// WriteDetails writes each component with its settings.
func WriteDetails(w io.Writer, registry pipeline.Registry) error {
	out := bufio.NewWriter(w)
	for _, c := range registry {
		fmt.Fprintf(out, "%s (%s)\n%s\n%s\n\n", c.Spec.Type, c.Role, c.Spec.Help, wires(c.Spec))
		for _, row := range flatten("", c.Settings()) {
			if row.Default != "" && row.Default != "required" {
				row.Default = "default " + row.Default
			}
			fmt.Fprintf(out, "  %s (%s)\n      %s\n", row.Key, strings.TrimSuffix(row.Values+"; "+row.Default, "; "), row.Help)
		}
		fmt.Fprintln(out)
	}
	return out.Flush()
}

// WriteMarkdown writes the manual's reference page. It leaves the command line out if root is nil.
func WriteMarkdown(w io.Writer, registry pipeline.Registry, root *cobra.Command) error {
	out := bufio.NewWriter(w)
	fmt.Fprint(out, "# Reference\n\nEvery command with its flags, and every type that a config can name with its settings. ",
		"[Configuration](configuration.md) explains how they are wired.\n",
		"This page is the output of `ecgflow components --format markdown`.\n")
	if root != nil {
		fmt.Fprint(out, "\n## The command line\n\nThe exit status is 0 when all is done, 1 after bad input or a failed run, and 2 after bad usage.\n")
		writeCommands(out, root)
	}
	for _, role := range roles {
		fmt.Fprintf(out, "\n## %s\n", heading(role))
		for _, c := range ofRole(registry, role) {
			fmt.Fprintf(out, "\n### %s\n\n%s\n\n%s\n", c.Spec.Type, c.Spec.Help, wires(c.Spec))
			writeTable(out, c.Settings())
		}
	}
	fmt.Fprint(out, "\n## The engine's own sections\n")
	for _, section := range pipeline.Sections() {
		fmt.Fprintf(out, "\n### %s\n\n%s\n", section.Key, section.Help)
		writeTable(out, section.Fields)
	}
	return out.Flush()
}

// cell escapes text for a Markdown table.
var cell = strings.NewReplacer("|", `\|`, "\n", " ").Replace

func writeTable(out io.Writer, settings []pipeline.Setting) {
	if len(settings) == 0 {
		return
	}
	fmt.Fprint(out, "\n| Key | Values | Default | Meaning |\n|---|---|---|---|\n")
	for _, row := range flatten("", settings) {
		if row.Default != "" && row.Default != "required" {
			row.Default = "`" + row.Default + "`"
		}
		fmt.Fprintf(out, "| `%s` | %s | %s | %s |\n", row.Key, cell(row.Values), cell(row.Default), cell(row.Help))
	}
}
