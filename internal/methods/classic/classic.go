// Package classic runs the support vector machines and nearest-neighbour classifiers that scikit-learn trains.
// training/classic.py writes their files.
package classic

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
)

const (
	mostClasses    = 16
	mostNeighbours = 64
)

// Model is an SVC with an RBF kernel, or else a KNeighborsClassifier with Euclidean distance and equal weights.
// It is safe for concurrent use.
type Model struct {
	// Labels names the classes.
	Labels []string `json:"labels"`
	// Scale multiplies each feature, which brings it to the units of the points.
	Scale  []float64 `json:"scale"`
	Points []point   `json:"points"`

	// Neighbours is k, or 0 for an SVM.
	Neighbours int     `json:"neighbours"`
	Gamma      float64 `json:"gamma"`
	// Intercepts has one value for each pair of classes, in the order (0, 1), (0, 2) ... (1, 2) ...
	Intercepts []float64 `json:"intercepts"`
}

type point struct {
	Class int       `json:"class"`
	At    []float64 `json:"at"`
	// Weights are a support vector's dual coefficients against each other class.
	Weights []float64 `json:"weights"`
}

// Load reads a model that takes so many features.
func Load(file []byte, features int) (*Model, error) {
	m := &Model{}
	if err := json.Unmarshal(file, m); err != nil {
		return nil, fmt.Errorf("it is not a classifier in JSON: %w", err)
	}
	classes, svm := len(m.Labels), m.Neighbours == 0
	switch {
	case classes < 2 || classes > mostClasses:
		return nil, fmt.Errorf("it has %d labels, and must have 2 to %d", classes, mostClasses)
	case len(m.Scale) != features:
		return nil, fmt.Errorf("it takes %d features, and there are %d", len(m.Scale), features)
	case len(m.Points) == 0:
		return nil, errors.New("it has no points")
	case m.Neighbours < 0 || m.Neighbours > min(mostNeighbours, len(m.Points)):
		return nil, fmt.Errorf("it asks for %d neighbours, and may have 1 to %d", m.Neighbours, min(mostNeighbours, len(m.Points)))
	case svm && (m.Gamma <= 0 || len(m.Intercepts) != classes*(classes-1)/2):
		return nil, errors.New("an SVM needs a positive gamma and an intercept for each pair of classes")
	}
	for i, p := range m.Points {
		if p.Class < 0 || p.Class >= classes || len(p.At) != features || svm && len(p.Weights) != classes-1 {
			return nil, fmt.Errorf("point %d does not fit %d classes and %d features", i+1, classes, features)
		}
	}
	return m, nil
}

// Predict returns the number of the class with the most votes. As in scikit-learn, the first wins a tie.
func (m *Model) Predict(x []float32) int {
	var votes [mostClasses]int
	if m.Neighbours > 0 {
		m.askNeighbours(x, &votes)
	} else {
		m.askPairs(x, &votes)
	}
	return slices.Index(votes[:], slices.Max(votes[:]))
}

// askPairs lets each pair of classes vote for one of the two, as LIBSVM does (Chang and Lin 2011).
func (m *Model) askPairs(x []float32, votes *[mostClasses]int) {
	var sums [mostClasses][mostClasses - 1]float64
	for i := range m.Points {
		p := &m.Points[i]
		kernel := math.Exp(-m.Gamma * m.squaredDistance(x, p.At))
		for other, weight := range p.Weights {
			sums[p.Class][other] += weight * kernel
		}
	}
	pair := 0
	for a := range m.Labels {
		for b := a + 1; b < len(m.Labels); b++ {
			if sums[a][b-1]+sums[b][a]+m.Intercepts[pair] > 0 {
				votes[a]++
			} else {
				votes[b]++
			}
			pair++
		}
	}
}

func (m *Model) askNeighbours(x []float32, votes *[mostClasses]int) {
	type neighbour struct {
		distance float64
		class    int
	}
	nearest := make([]neighbour, 0, mostNeighbours+1)
	for i := range m.Points {
		n := neighbour{m.squaredDistance(x, m.Points[i].At), m.Points[i].Class}
		place := len(nearest)
		for place > 0 && n.distance < nearest[place-1].distance {
			place--
		}
		if place < m.Neighbours {
			nearest = nearest[:min(len(nearest)+1, m.Neighbours)]
			copy(nearest[place+1:], nearest[place:])
			nearest[place] = n
		}
	}
	for _, n := range nearest {
		votes[n.class]++
	}
}

func (m *Model) squaredDistance(x []float32, at []float64) (sum float64) {
	for i, v := range x {
		d := float64(v)*m.Scale[i] - at[i]
		sum += d * d
	}
	return sum
}
