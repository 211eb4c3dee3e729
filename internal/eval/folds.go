package eval

import (
	"fmt"
	"path/filepath"

	"github.com/ecgflow/ecgflow/internal/eval/score"
)

// readFolds returns, by record, the path of the VF model that was trained without it. A record that
// is not listed trained no model, and needs none but the shipped one.
func readFolds(folder string) (map[string]string, error) {
	models, err := score.ReadPairs(filepath.Join(folder, "folds.csv"))
	if err != nil {
		return nil, fmt.Errorf("the shipped model saw these records, so they need the models in --folds: %w", err)
	}
	for record, fold := range models {
		models[record] = filepath.Join(folder, fold+".onnx")
	}
	return models, nil
}
