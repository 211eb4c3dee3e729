package file

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

const patientMark = "{patient}"

// makeFixedFolder makes the folder that all patients share, so that a path
// that cannot be written fails at the start.
func makeFixedFolder(template string) error {
	fixed, _, _ := strings.Cut(template, patientMark)
	return os.MkdirAll(filepath.Dir(fixed), 0o777)
}

// fileName spells a patient's id so that it names a file in one folder, on any
// system, and a WFDB record.
func fileName(patient string) string {
	const maxBytes = 100
	name := strings.Map(func(r rune) rune {
		if r >= 'a' && r <= 'z' || r >= 'A' && r <= 'Z' || r >= '0' && r <= '9' || r == '-' {
			return r
		}
		return '_'
	}, patient)
	if name = name[:min(len(name), maxBytes)]; !filepath.IsLocal(name) { // such as NUL on Windows
		return "_" + name
	}
	return name
}

// withSuffix adds to a path's name, before its extension.
func withSuffix(path, suffix string) string {
	extension := filepath.Ext(path)
	return strings.TrimSuffix(path, extension) + suffix + extension
}

// freePath fills in a template, makes its folder, and numbers it ("_2", "_3") until it is not taken.
func freePath(template, patient string, taken func(path string) bool) (string, error) {
	wanted := strings.ReplaceAll(template, patientMark, fileName(patient))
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
