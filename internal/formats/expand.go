package formats

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
)

// Expand returns the recordings that a glob matches. The signal and annotation
// files of a WFDB record count as that record. A path that is not a glob, or
// that names a recording as it stands, is returned as it is.
func Expand(pattern string) ([]string, error) {
	if name, ok := WFDBRecord(pattern); !strings.ContainsAny(pattern, "*?[") || isFile(pattern) || ok && hasHeader(name) {
		return []string{pattern}, nil
	}
	matches, err := filepath.Glob(pattern)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", pattern, err)
	}
	headers, _ := filepath.Glob(pattern + ".hea") // as well formed as the pattern
	var paths []string
	for _, path := range slices.Concat(matches, headers) {
		extension := filepath.Ext(path)
		switch stem := strings.TrimSuffix(path, extension); {
		case !isFile(path):
		case hasHeader(stem) && !isOwnRecording(extension):
			paths = append(paths, stem)
		default:
			paths = append(paths, path)
		}
	}
	if len(paths) == 0 {
		return nil, fmt.Errorf("no recording matches %s", pattern)
	}
	slices.Sort(paths)
	return slices.Compact(paths), nil
}

// isOwnRecording reports whether a file with an extension is never part of a WFDB record.
func isOwnRecording(extension string) bool {
	return slices.ContainsFunc(inputFormats, func(f inputFormat) bool { return slices.Contains(f.extensions, strings.ToLower(extension)) })
}
