package main

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/ecgflow/ecgflow"
	"github.com/ecgflow/ecgflow/configs"
	"github.com/ecgflow/ecgflow/pipeline"
)

// configFlags are the flags of every command that reads a config.
type configFlags struct{ set []string }

func (f *configFlags) register(command *cobra.Command) {
	command.Flags().StringArrayVar(&f.set, "set", nil, "change a setting, as in rate.brady=45 (`KEY=VALUE`, repeatable)")
	command.PreRunE = func(*cobra.Command, []string) error {
		for _, assignment := range f.set {
			if !strings.Contains(assignment, "=") {
				return usagef("--set takes KEY=VALUE, as in rate.brady=45")
			}
		}
		return nil
	}
}

func (f *configFlags) find(name string) (pipeline.Config, error) {
	config, err := configs.Find(name)
	config.Set = f.set
	return config, err
}

// load reads a config for running or, if checkOnly, without needing its variables.
func (f *configFlags) load(name string, checkOnly bool) (*pipeline.Graph, error) {
	config, err := f.find(name)
	if err != nil {
		return nil, err
	}
	config.CheckOnly = checkOnly
	return pipeline.Load(ecgflow.Components(), config)
}

func completeConfigs(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
	return configs.Names(), cobra.ShellCompDirectiveDefault
}

func configHelp() string {
	return "CONFIG is a path, or one of the embedded configs:\n  " + strings.Join(configs.Names(), ", ")
}
