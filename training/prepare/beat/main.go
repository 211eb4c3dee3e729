// Command beat writes the training inputs of the QRS scorer and of the beat
// classifier, by running the product's own code over augmented records.
// training/qrs.py and beat_classes.py call it.
package main

import (
	"encoding/csv"
	"errors"
	"flag"
	"fmt"
	"os"
	"strconv"

	"github.com/ecgflow/ecgflow/internal/formats/npy"
)

// A job is one run of the command.
type job struct {
	*augmenter
	data           string
	scorer         []byte // ONNX, or nil to follow the annotations
	inputs, labels *npy.Writer
}

// A source is a line of the list of records.
type source struct {
	path, extension string
	use             string  // how its labels are read; see classes.go
	seconds         float64 // of augmented signal to make from it
}

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "prepare beat:", err)
		os.Exit(1)
	}
}

func run() (err error) {
	task := flag.String("task", "", "qrs or classes")
	data := flag.String("data", "", "folder that holds nstdb and ltafdb")
	list := flag.String("records", "", "CSV of record, annotation extension, use and seconds")
	out := flag.String("out", "", "prefix of the .npy files to write")
	scorer := flag.String("scorer", "", "QRS scorer to detect with; without one the annotations decide")
	seed := flag.Uint64("seed", 1, "of the augmentation")
	flag.Parse()

	j := &job{data: *data}
	sources, err := readSources(*list)
	if err != nil {
		return err
	}
	if *scorer != "" {
		if j.scorer, err = os.ReadFile(*scorer); err != nil {
			return err
		}
	}
	if j.augmenter, err = newAugmenter(*data, *seed); err != nil {
		return err
	}
	start := map[string]func() (recipe, error){"qrs": j.qrs, "classes": j.classes}[*task]
	if start == nil {
		return fmt.Errorf("unknown task %q", *task)
	}
	r, err := start()
	if err != nil {
		return err
	}
	if j.inputs, err = npy.Create(*out+"_inputs.npy", r.inputs); err != nil {
		return err
	}
	if j.labels, err = npy.Create(*out+"_labels.npy", r.labels); err != nil {
		return err
	}
	for number, s := range sources {
		p, err := j.patient(s)
		if err != nil {
			return err
		}
		p.number = number
		if err := r.write(p, s); err != nil {
			return fmt.Errorf("%s: %w", s.path, err)
		}
	}
	return errors.Join(j.inputs.Close(), j.labels.Close())
}

func (j *job) patient(s source) (*patient, error) {
	if s.use == useSimulated {
		return j.simulatePatient()
	}
	return readPatient(s.path, s.extension)
}

// A recipe writes rows of inputs and of labels, of the given lengths.
type recipe struct {
	inputs, labels int
	write          func(*patient, source) error
}

func readSources(path string) ([]source, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	reader := csv.NewReader(file)
	reader.FieldsPerRecord = 4
	rows, err := reader.ReadAll()
	sources := make([]source, len(rows))
	for i := 0; err == nil && i < len(rows); i++ {
		sources[i] = source{path: rows[i][0], extension: rows[i][1], use: rows[i][2]}
		sources[i].seconds, err = strconv.ParseFloat(rows[i][3], 64)
	}
	return sources, err
}
