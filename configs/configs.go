// Package configs holds the ready pipelines that are built into the program.
package configs

import (
	"embed"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/ecgflow/ecgflow/pipeline"
)

//go:embed *.yaml
var embedded embed.FS

// Names lists the embedded configs.
func Names() []string {
	names, _ := fs.Glob(embedded, "*.yaml") // the pattern is valid
	for i := range names {
		names[i] = strings.TrimSuffix(names[i], ".yaml")
	}
	return names
}

// Find returns the embedded config of that name, or else the one at that path.
// It may extend an embedded config, or a file named relative to itself.
func Find(name string) (pipeline.Config, error) { return find(name, "") }

func find(name, from string) (pipeline.Config, error) {
	text, err := embedded.ReadFile(name + ".yaml")
	if err != nil {
		if from != "" && !filepath.IsAbs(name) {
			name = filepath.Join(filepath.Dir(from), name)
		}
		text, err = readFile(name)
	}
	if errors.Is(err, fs.ErrNotExist) {
		err = fmt.Errorf("%s is neither a file nor an embedded config (%s)", name, strings.Join(Names(), ", "))
	}
	return pipeline.Config{Name: name, YAML: text, Extend: find}, err
}

// readFile stops past the size that Load refuses, in case it was given a recording or a device.
func readFile(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, 16<<20))
}
