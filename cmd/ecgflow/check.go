package main

import (
	"fmt"

	"github.com/spf13/cobra"
)

func newCheckCommand() *cobra.Command {
	var flags configFlags
	command := &cobra.Command{
		Use:               "check CONFIG...",
		Short:             "Report every error in configs",
		Long:              "Report every error in configs. It needs no device, broker or secret.\n\n" + configHelp(),
		Args:              cobra.MinimumNArgs(1),
		ValidArgsFunction: completeConfigs,
		RunE: func(c *cobra.Command, names []string) (result error) {
			for _, name := range names {
				if _, err := flags.load(name, true); err != nil {
					printError(c.ErrOrStderr(), err)
					result = errReported
					continue
				}
				fmt.Fprintf(c.OutOrStdout(), "%s: ok\n", name)
			}
			return result
		},
	}
	flags.register(command)
	return command
}
