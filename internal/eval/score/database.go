package score

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// Records lists a WFDB folder: its RECORDS file, or else every header in it.
func Records(folder string) ([]string, error) {
	list, err := os.ReadFile(filepath.Join(folder, "RECORDS"))
	if !errors.Is(err, fs.ErrNotExist) {
		if err != nil {
			return nil, err
		}
		return withSubfolders(folder, strings.Fields(string(list)))
	}
	entries, err := os.ReadDir(folder)
	var names []string
	for _, entry := range entries {
		if name, ok := strings.CutSuffix(entry.Name(), ".hea"); ok {
			names = append(names, name)
		}
	}
	return names, err
}

// withSubfolders replaces each name that ends in a slash with the records of
// that folder, which is how PhysioNet lists its larger databases.
func withSubfolders(folder string, listed []string) (names []string, err error) {
	for _, name := range listed {
		if !strings.HasSuffix(name, "/") {
			names = append(names, name)
			continue
		}
		if !filepath.IsLocal(name) || filepath.Clean(name) == "." {
			continue // not a subfolder, and following it might never end
		}
		inner, err := Records(filepath.Join(folder, name))
		if err != nil {
			return nil, err
		}
		for _, record := range inner {
			names = append(names, name+record)
		}
	}
	return names, nil
}

// RecordLabels reads a folder's REFERENCE.csv, which gives each Challenge 2017
// record one label: N (normal), A (AF), O (another rhythm) or ~ (too noisy).
func RecordLabels(folder string) (map[string]string, error) {
	return ReadPairs(filepath.Join(folder, "REFERENCE.csv"))
}

// ReadPairs reads a CSV file of two columns, as a map from the first to the second.
func ReadPairs(path string) (map[string]string, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	reader := csv.NewReader(f)
	reader.FieldsPerRecord = 2
	rows, err := reader.ReadAll()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", f.Name(), err)
	}
	labels := make(map[string]string, len(rows))
	for _, row := range rows {
		labels[row[0]] = strings.TrimSpace(row[1])
	}
	return labels, nil
}
