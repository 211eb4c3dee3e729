package classify

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/internal/methods/excerpt"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// outlierSettings is for the outlier rejection of Banha (2018), section 3.2. Departure: an outlier is labelled Q and
// not removed, since a missing beat would look like a pause.
type outlierSettings struct {
	publishedSettings `yaml:",inline"`
	Similarity        float64 `yaml:"similarity" default:"0.8" min:"-1" max:"1" help:"The cosine similarity to some prototype that a beat needs to keep its label."`
}

func (s *outlierSettings) Check() error {
	view := excerpt.Cycle()
	return s.load("prototypes.json", view, func(file []byte) error {
		prototypes, err := parsePrototypes(file, view.Size)
		s.method.label = func(x []float32, beat ecg.Beat) byte {
			similar := func(prototype []float32) bool { return float64(dsp.Dot(x, prototype)) >= s.Similarity }
			if normalize(x) && slices.ContainsFunc(prototypes, similar) {
				return beat.Label
			}
			return 'Q'
		}
		return err
	})
}

func parsePrototypes(file []byte, samples int) ([][]float32, error) {
	var set struct{ Points [][]float32 }
	if err := json.Unmarshal(file, &set); err != nil {
		return nil, fmt.Errorf("it is not a set of prototypes in JSON: %w", err)
	}
	if len(set.Points) == 0 {
		return nil, errors.New("it has no prototypes")
	}
	for i, prototype := range set.Points {
		if len(prototype) != samples || !normalize(prototype) {
			return nil, fmt.Errorf("prototype %d must have %d samples, not all of them 0", i+1, samples)
		}
	}
	return set.Points, nil
}

// normalize gives x a length of 1, and reports whether it could.
func normalize(x []float32) bool {
	length := math.Sqrt(float64(dsp.SumSquares(x)))
	dsp.Scale(x, x, float32(1/length), 0)
	return length > 0 && !math.IsInf(length, 0)
}
