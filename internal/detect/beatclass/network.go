package beatclass

import (
	"fmt"
	"math"

	"github.com/ecgflow/ecgflow/internal/detect/modelfile"
)

const (
	// False is the class of a detection that is no beat.
	False = 'X'
	// Classes orders the network's outputs. One more follows: the log of the lead's weight.
	Classes = "NSVFQX"

	outputs = len(Classes) + 1
)

// featureVersion identifies the network's input. Package modelfile says how to change that.
const featureVersion = 1

// LoadJudge reads a network that training/beat_classes.py made. The result is safe for concurrent use.
func LoadJudge(data []byte) (Judge, error) {
	model, err := modelfile.Network(data, featureVersion)
	if err != nil {
		return nil, err
	}
	if err := model.Run([][]float32{make([]float32, FeatureCount)}, [][]float32{make([]float32, outputs)}); err != nil {
		return nil, fmt.Errorf("not a beat classifier: %w", err)
	}
	return func(_ float64, features []float32) byte {
		var buffer [MostLeads * outputs]float32
		votes := buffer[:len(features)/FeatureCount*outputs]
		_ = model.Run([][]float32{features}, [][]float32{votes}) // only wrong lengths fail, and those were tried above
		var sum [len(Classes)]float64
		for ; len(votes) > 0; votes = votes[outputs:] {
			weight := math.Exp(float64(votes[len(Classes)]))
			for i := range sum {
				sum[i] += weight * float64(votes[i])
			}
		}
		best := 0
		for i := range sum {
			if sum[i] > sum[best] {
				best = i
			}
		}
		return Classes[best]
	}, nil
}
