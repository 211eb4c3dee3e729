// Package ecgflow lists the components that the ecgflow program has, for
// programs that embed a pipeline. See package pipeline for how to run one.
package ecgflow

import (
	"slices"

	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/sources/simulate"
)

// Components returns every built-in source, operator and sink. A program that
// needs only some can list their packages itself, and is then smaller.
func Components() pipeline.Registry {
	return slices.Concat(
		simulate.Components(),
	)
}
