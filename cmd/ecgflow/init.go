package main

import (
	"bytes"
	_ "embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/ecgflow/ecgflow"
	"github.com/ecgflow/ecgflow/internal/config/reference"
)

//go:embed init.yaml
var startingConfig []byte

// schemaName is the file that the starting config's first line points editors to.
const schemaName = "ecgflow.schema.json"

func newInitCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "init [FILE]",
		Short: "Write a starting config",
		Long:  "Write a commented starting config, ecgflow.yaml unless named, and beside it the JSON Schema that gives completion in editors.",
		Args:  cobra.MaximumNArgs(1),
		RunE: func(c *cobra.Command, args []string) error {
			path := append(args, "ecgflow.yaml")[0]
			file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
			if errors.Is(err, fs.ErrExist) {
				return fmt.Errorf("%s exists already; name another file", path)
			}
			if err != nil {
				return err
			}
			_, err = file.Write(startingConfig)
			var schema bytes.Buffer
			if err := errors.Join(err, file.Close(), reference.WriteSchema(&schema, ecgflow.Components())); err != nil {
				return err
			}
			if err := os.WriteFile(filepath.Join(filepath.Dir(path), schemaName), schema.Bytes(), 0o666); err != nil {
				return err
			}
			fmt.Fprintf(c.OutOrStdout(), "Wrote %s. Try it with: ecgflow run %[1]s\n", path)
			return nil
		},
	}
}
