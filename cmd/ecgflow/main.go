// Command ecgflow runs ECG pipelines that are declared in YAML.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"
)

const (
	exitFailure = 1
	exitUsage   = 2
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the program at once
	os.Exit(execute(ctx, os.Args[1:], os.Stdout, os.Stderr))
}

// execute runs one command line and returns its exit status.
func execute(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	root := newRootCommand()
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)
	understood := false
	noteRuns(root, &understood)
	command, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	if _, misused := errors.AsType[usageError](err); misused || !understood {
		fmt.Fprintf(stderr, "ecgflow: %v\nUsage: %s\nSee '%s --help'.\n", err, command.UseLine(), command.CommandPath())
		return exitUsage
	}
	if !errors.Is(err, errReported) {
		printError(stderr, err)
	}
	return exitFailure
}

// noteRuns tells errors of a command's work from those of its arguments, which come before it runs.
func noteRuns(command *cobra.Command, understood *bool) {
	if run := command.RunE; run != nil {
		command.RunE = func(c *cobra.Command, args []string) error {
			*understood = true
			return run(c, args)
		}
	}
	for _, child := range command.Commands() {
		noteRuns(child, understood)
	}
}
