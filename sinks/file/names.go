package file

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ecgflow/ecgflow/internal/formats/filename"
)

// withSuffix adds to a path's name, before its extension.
func withSuffix(path, suffix string) string {
	extension := filepath.Ext(path)
	return strings.TrimSuffix(path, extension) + suffix + extension
}

// freePath fills in a template, makes its folder, and numbers it ("_2", "_3") until it is not taken.
func freePath(template, patient string, taken func(path string) bool) (string, error) {
	wanted := filename.Fill(template, patient)
	path := wanted
	for n := 2; taken(path); n++ {
		path = withSuffix(wanted, fmt.Sprintf("_%d", n))
	}
	return path, os.MkdirAll(filepath.Dir(path), 0o777)
}

func anyExists(paths ...string) bool {
	return slices.ContainsFunc(paths, func(path string) bool {
		_, err := os.Lstat(path)
		return err == nil
	})
}
