// Package measure has the operators that turn beats or a pulse wave into figures.
package measure

import "github.com/ecgflow/ecgflow/pipeline"

// Components returns the measuring operators.
func Components() pipeline.Registry { return pipeline.Registry{hrv(), pulseRate()} }
