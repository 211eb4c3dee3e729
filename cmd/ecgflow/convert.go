package main

import (
	"github.com/spf13/cobra"

	"github.com/ecgflow/ecgflow/internal/formats"
	"github.com/ecgflow/ecgflow/pipeline"
)

func newConvertCommand() *cobra.Command {
	var rate string
	command := &cobra.Command{
		Use:   "convert IN OUT",
		Short: "Copy a recording into another format",
		Long: `Copy a recording into another format, with every signal in its own unit.

IN is recognised by its content. The extension of OUT chooses its format: .csv,
.parquet, .arrow, .arrows, .edf, or .hea for WFDB. OUT appears only when it is
complete, and never replaces a file of IN.`,
		Example: `  ecgflow convert mitdb/100 100.csv
  ecgflow convert export.txt night.hea --rate 250`,
		Args: cobra.ExactArgs(2),
		RunE: func(c *cobra.Command, paths []string) error {
			hertz, err := parseRateFlag(rate)
			if err != nil {
				return err
			}
			if _, err := formats.OutputOf(paths[1]); err != nil {
				return usageError{err}
			}
			warnings, err := formats.Convert(c.Context(), paths[0], paths[1], formats.Options{Rate: hertz})
			for _, warning := range warnings {
				newLogger(c.ErrOrStderr()).Warn(warning, "recording", paths[0])
			}
			return err
		},
	}
	command.Flags().StringVar(&rate, "rate", "", rateFlagHelp)
	return command
}

const rateFlagHelp = "the sampling rate in `HZ`, for a table that does not tell it"

// parseRateFlag returns 0 if the flag was not given.
func parseRateFlag(text string) (float64, error) {
	var rate pipeline.Hertz
	if text != "" && (rate.UnmarshalText([]byte(text)) != nil || rate <= 0) {
		return 0, usagef("--rate %s is not a rate in hertz, such as 250", text)
	}
	return float64(rate), nil
}
