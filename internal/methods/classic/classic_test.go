package classic

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/ecgflow/ecgflow/internal/testutil/testenv"
)

func TestPredictionsEqualScikitLearns(t *testing.T) {
	const features, classes = 6, 5
	// The clouds overlap, so that many points lie near a boundary and some votes are tied.
	random := rand.New(rand.NewPCG(1, 2))
	var points [][]float32
	var labels []int
	for i := range 1500 {
		x := make([]float32, features)
		for j := range x {
			x[j] = float32(random.NormFloat64())
		}
		x[i%classes]++
		points, labels = append(points, x), append(labels, i%classes)
	}
	training, unseen := points[:500], points[500:]
	var answers map[string]struct {
		File      string
		Predicted []int
	}
	testenv.Oracle(t, "testdata/oracle.py", map[string]any{"training": training, "labels": labels[:500], "unseen": unseen}, &answers)
	for _, name := range []string{"svm", "svm of two classes", "1 neighbour", "6 neighbours"} {
		model, err := Load([]byte(answers[name].File), features)
		if err != nil {
			t.Fatal(name, err)
		}
		for i, x := range unseen {
			if got, want := model.Predict(x), answers[name].Predicted[i]; got != want {
				t.Errorf("%s: point %d is class %d, want %d", name, i, got, want)
			}
		}
	}
}

const line = `{"labels": ["a", "b"], "scale": [10], "gamma": 1, "intercepts": [0], "neighbours": 0,
	"points": [{"class": 0, "at": [0], "weights": [1]}, {"class": 1, "at": [2], "weights": [-1]}]}`

func TestTheBoundaryLiesHalfwayBetweenTwoPoints(t *testing.T) {
	for _, file := range []string{line, strings.Replace(line, `"neighbours": 0`, `"neighbours": 1`, 1)} {
		model, err := Load([]byte(file), 1)
		if err != nil {
			t.Fatal(err)
		}
		if below, above := model.Predict([]float32{0.099}), model.Predict([]float32{0.101}); below != 0 || above != 1 {
			t.Errorf("%d neighbours: got classes %d and %d", model.Neighbours, below, above)
		}
	}
}

func TestDamagedFilesAreRefused(t *testing.T) {
	for _, c := range []struct{ old, damaged, want string }{
		{`{"labels"`, `labels`, "not a classifier"},
		{`"a", "b"`, `"a"`, "1 labels"},
		{`[10]`, `[1, 1]`, "takes 2 features"},
		{`"points"`, `"other"`, "no points"},
		{`"neighbours": 0`, `"neighbours": 3`, "3 neighbours"},
		{`"intercepts": [0]`, `"intercepts": []`, "an intercept"},
		{`"class": 1`, `"class": 2`, "point 2"},
		{`"at": [2]`, `"at": []`, "point 2"},
		{`[-1]`, `[1, 1]`, "point 2"},
	} {
		if _, err := Load([]byte(strings.Replace(line, c.old, c.damaged, 1)), 1); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("with %s: got %v, want %q", c.damaged, err, c.want)
		}
	}
}
