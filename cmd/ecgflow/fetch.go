package main

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/spf13/cobra"

	"github.com/ecgflow/ecgflow/internal/formats/physionet"
)

func newFetchCommand() *cobra.Command {
	fetcher := physionet.Fetcher{Client: http.DefaultClient}
	command := &cobra.Command{
		Use:   "fetch DATABASE[/VERSION][/RECORD]...",
		Short: "Download records from PhysioNet",
		Long: `Download records, or whole databases, from PhysioNet or a mirror into DIR/DATABASE.

Each file is checked against the database's SHA256SUMS.txt. A file that is
already right is kept, and one that broke off is resumed. VERSION is 1.0.0
unless given.`,
		Example: `  ecgflow fetch mitdb/100
  ecgflow fetch cudb ludb/1.0.1/data/1 --out data`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(c *cobra.Command, names []string) (result error) {
			fetcher.Done = func(path string, kept bool) {
				if kept {
					path += " (already here)"
				}
				fmt.Fprintln(c.OutOrStdout(), path)
			}
			for _, name := range names {
				switch err := fetcher.Fetch(c.Context(), name); {
				case errors.Is(err, physionet.ErrUsage):
					return usageError{err}
				case err != nil && c.Context().Err() != nil:
					return err
				case err != nil:
					printError(c.ErrOrStderr(), err)
					result = errReported
				}
			}
			return result
		},
	}
	command.Flags().StringVar(&fetcher.Dir, "out", ".", "the `DIR` to download into")
	command.Flags().StringVar(&fetcher.Mirror, "mirror", physionet.Home, "the `URL` under which the databases' folders are")
	return command
}
