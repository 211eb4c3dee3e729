package ecgflow_test

import (
	"testing"

	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
	"github.com/ecgflow/ecgflow/pipeline/pipelinetest"
)

// TestSlowBeat is the test that docs/extending.md shows for the operator of example_test.go.
func TestSlowBeat(t *testing.T) {
	const config = "operators: {slow: {type: slow_beat, inputs: [ecg]}}"
	result := pipelinetest.RunAnyBlocks(t, pipeline.Registry{slowBeatOperator}, config, pipelinetest.Beats(1, 2, 5, 6))
	episodes := pipelinetest.Events[ecg.Episode](result)
	if len(episodes) != 1 || episodes[0].Start != 2 || episodes[0].End != 5 {
		t.Errorf("got %v, want one episode from 2 to 5 s", episodes)
	}
}
