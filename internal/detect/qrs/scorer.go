package qrs

import (
	"fmt"

	"github.com/ecgflow/ecgflow/internal/detect/modelfile"
)

// LeastMillivolts is the height of the smallest complex that is looked at by default.
const LeastMillivolts = 0.02

// featureVersion identifies the scorer's input. Package modelfile says how to change that.
const featureVersion = 1

// LoadScorer reads a network that training/qrs.py made. The result is safe for concurrent use.
func LoadScorer(data []byte) (Scorer, error) {
	model, err := modelfile.Network(data, featureVersion)
	if err != nil {
		return nil, err
	}
	run := func(features, odds []float32) error { return model.Run([][]float32{features}, [][]float32{odds}) }
	if err := run(make([]float32, FeatureCount), make([]float32, 1)); err != nil {
		return nil, fmt.Errorf("not a QRS scorer: %w", err)
	}
	return func(features []float32) float32 {
		var odds [1]float32
		_ = run(features, odds[:]) // only wrong lengths fail, and those were tried above
		return odds[0]
	}, nil
}
