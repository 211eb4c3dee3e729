package reference

import (
	"cmp"
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// writeCommands writes each command below parent, with its help and its flags.
func writeCommands(out io.Writer, parent *cobra.Command) {
	for _, command := range parent.Commands() {
		// Help is laid out for a terminal, which a block of text keeps.
		fmt.Fprintf(out, "\n### %s\n\n```text\n%s\n\n%s\n```\n",
			command.CommandPath(), command.UseLine(), strings.TrimSpace(cmp.Or(command.Long, command.Short+".")))
		if command.Example != "" {
			fmt.Fprintf(out, "\n```sh\n%s\n```\n", indentation.ReplaceAllString(command.Example, ""))
		}
		writeFlags(out, command.LocalFlags())
		writeCommands(out, command)
	}
}

var indentation = regexp.MustCompile(`(?m)^ +`)

func writeFlags(out io.Writer, flags *pflag.FlagSet) {
	if !flags.HasAvailableFlags() {
		return
	}
	fmt.Fprint(out, "\n| Flag | Default | Meaning |\n|---|---|---|\n")
	flags.VisitAll(func(f *pflag.Flag) {
		if f.Hidden {
			return
		}
		value, help := pflag.UnquoteUsage(f)
		name := strings.TrimSpace("--" + f.Name + " " + value)
		if f.Shorthand != "" {
			name = "-" + f.Shorthand + ", " + name
		}
		var fallback string
		switch f.DefValue {
		case "", "false", "0", "0s", "[]":
		default:
			fallback = "`" + f.DefValue + "`"
		}
		fmt.Fprintf(out, "| `%s` | %s | %s |\n", name, cell(fallback), cell(help))
	})
}
