package score

import (
	_ "embed"
	"hash/crc32"
	"path"
	"slices"
	"strings"
	"sync"
)

//go:embed splits.txt
var splitsText string

// splits holds the entries of splits.txt by "DATABASE PART".
var splits = sync.OnceValue(func() map[string]Names {
	entries, key := map[string]Names{}, ""
	for line := range strings.Lines(splitsText) {
		line, _, _ = strings.Cut(line, "#")
		if heading, names, ok := strings.Cut(line, ":"); ok {
			key, line = heading, names
		}
		if names := strings.Fields(line); len(names) > 0 {
			entries[key] = append(entries[key], names...)
		}
	}
	return entries
})

// Names lists records by name or by shell pattern.
type Names []string

// Has reports whether the record is listed. Its folder is ignored, since
// PhysioNet keeps the records of some databases in subfolders.
func (n Names) Has(record string) bool {
	record = path.Base(record)
	return slices.ContainsFunc(n, func(pattern string) bool {
		matches, _ := path.Match(pattern, record)
		return matches
	})
}

// Split returns one part of a database from splits.txt, such as "train" or
// "test". It panics if there is none: a misspelt part must not pass for an
// empty one, which would hold nothing out of training.
func Split(database, part string) Names {
	names, ok := splits()[database+" "+part]
	if !ok {
		panic("splits.txt has no entry " + database + " " + part)
	}
	return slices.Clone(names)
}

// Fold assigns a record that splits.txt does not list to one of n folds, by its name alone.
func Fold(record string, n int) int {
	return int(crc32.ChecksumIEEE([]byte(path.Base(record))) % uint32(n))
}

// DS1 lists the mitdb records for training.
func DS1() []string { return Split("mitdb", "train") }

// DS2 lists the mitdb records for reporting. Its 202 and DS1's 201 are one person.
func DS2() []string { return Split("mitdb", "test") }

// Paced lists the mitdb records that EC57 leaves out.
func Paced() []string { return Split("mitdb", "paced") }

// HeldOut2017 reports whether a Challenge 2017 record is kept for reporting.
func HeldOut2017(record string) bool { return Split("cinc2017", "test").Has(record) }
