package classify

import (
	"github.com/ecgflow/ecgflow/internal/methods/classic"
	"github.com/ecgflow/ecgflow/internal/methods/excerpt"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

type publishedSettings struct {
	Lead  string `yaml:"lead" help:"The lead to look at. By default the first. The embedded models know modified lead II."`
	Model string `yaml:"model" help:"A file from the work's recipe in training, in place of the embedded one."`

	method method
}

func (s *publishedSettings) open(env *pipeline.Env) (pipeline.Operator, error) {
	return s.method.open(env, s.Lead)
}

// load reads the model, and lets parse make a method of it.
func (s *publishedSettings) load(embedded string, view excerpt.View, parse func(file []byte) error) error {
	s.method.view = view
	if err := excerpt.LoadModel(s.Model, embedded, parse); err != nil {
		return pipeline.Invalid("model", "%w", err)
	}
	return nil
}

// loadNetwork takes the label of each of the network's scores.
func (s *publishedSettings) loadNetwork(embedded string, view excerpt.View, labels string) error {
	return s.load(embedded, view, func(file []byte) error {
		network, err := excerpt.LoadNetwork(file, view.Size, len(labels))
		s.method.label = func(x []float32, _ ecg.Beat) byte {
			if class := network.Predict(x); class >= 0 {
				return labels[class]
			}
			return 'Q'
		}
		return err
	})
}

// barberisSettings is for the CNN of Barberis (2023), chapter 3.
type barberisSettings struct {
	publishedSettings `yaml:",inline"`
}

func (s *barberisSettings) Check() error {
	return s.loadNetwork("barberis.onnx", excerpt.Stretched(excerpt.BeatSamples), beatClasses)
}

// ferrettiSettings is for Net 5 of Ferretti (2022), section 3.3, and the MLP of section 3.4.2.
// Departure: the work labels segments wherever they fall, and here each is centred on a beat.
type ferrettiSettings struct {
	publishedSettings `yaml:",inline"`
	Network           string `yaml:"network" default:"net5" oneof:"net5 statistics" help:"net5 is the convolutional network; statistics is the MLP on 15 statistics of the same segment."`
}

func (s *ferrettiSettings) Check() error {
	const labels = "NVNSQ" // for normal, ventricular, right bundle branch block, atrial premature and other
	view := excerpt.Segment()
	if s.Network == "statistics" {
		view = excerpt.SegmentStatistics()
	}
	return s.loadNetwork(s.Network+".onnx", view, labels)
}

// banhaSettings is for the classifiers of Banha (2018), section 3.4.
type banhaSettings struct {
	publishedSettings `yaml:",inline"`
	Classifier        string `yaml:"classifier" default:"svm" oneof:"svm knn" help:"Which embedded model to use: the support vector machine or the nearest neighbour."`
}

func (s *banhaSettings) Check() error {
	view := excerpt.Features()
	return s.load(s.Classifier+".json", view, func(file []byte) error {
		model, err := classic.Load(file, view.Size)
		if err != nil {
			return err
		}
		s.method.label = func(x []float32, _ ecg.Beat) byte { return model.Labels[model.Predict(x)][0] }
		return checkBeatClasses(model.Labels)
	})
}
