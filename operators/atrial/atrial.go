// Package atrial holds the operators that judge the rhythm of the atria.
package atrial

import "github.com/ecgflow/ecgflow/pipeline"

// Components returns the af operator.
func Components() pipeline.Registry { return pipeline.Registry{afComponent()} }
