package config

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// Problem is one error in a config.
type Problem struct {
	// File is the config's name, or the flag that gave the value.
	File string
	// Line and Column count from 1. They are 0 where there is no such place.
	Line, Column int
	Message      string
}

// Error returns "file:line:column: message".
func (p Problem) Error() string {
	if p.Line == 0 {
		return p.File + ": " + p.Message
	}
	return fmt.Sprintf("%s:%d:%d: %s", p.File, p.Line, p.Column, p.Message)
}

// Problems is all that is wrong with a config.
type Problems []Problem

// Error returns one problem a line.
func (p Problems) Error() string {
	lines := make([]string, len(p))
	for i, problem := range p {
		lines[i] = problem.Error()
	}
	return strings.Join(lines, "\n")
}

// Position is a place in a config. Line is 0 for a flag or a whole file.
type Position struct {
	File         string
	Line, Column int
}

// Collector gathers problems, so that all of them are reported at once.
type Collector []Problem

const maxProblems = 100

// Add notes a problem, unless it is already there or there are too many to read.
func (c *Collector) Add(at Position, format string, args ...any) {
	if len(*c) > maxProblems {
		return
	}
	problem := Problem{at.File, at.Line, at.Column, fmt.Sprintf(format, args...)}
	if slices.Contains(*c, problem) {
		return
	}
	if len(*c) == maxProblems {
		problem.Message += "; further problems are left out"
	}
	*c = append(*c, problem)
}

// Err returns nil, or the Problems in the order of their places.
func (c Collector) Err() error {
	if len(c) == 0 {
		return nil
	}
	slices.SortStableFunc(c, func(a, b Problem) int {
		return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line), cmp.Compare(a.Column, b.Column))
	})
	return Problems(c)
}

// Invalid returns an error about one key of a settings struct, which
// [Decoded.Report] places at that key. Nested keys are joined by dots.
func Invalid(key, format string, args ...any) error {
	return &invalidSetting{key: key, cause: fmt.Errorf(format, args...)}
}

type invalidSetting struct {
	key   string
	cause error
}

func (e *invalidSetting) Error() string { return e.key + ": " + e.cause.Error() }
func (e *invalidSetting) Unwrap() error { return e.cause }

// Suggest ends a message about an unknown name with the nearest valid one, or else with all.
func Suggest(name string, valid []string) string {
	best, least := "", len(name)/3+2
	for _, candidate := range valid {
		if max(len(name)-len(candidate), len(candidate)-len(name)) >= least {
			continue // the distance is no less, and slow to find for a long name
		}
		if d := EditDistance(strings.ToLower(name), strings.ToLower(candidate)); d < least {
			best, least = candidate, d
		}
	}
	switch {
	case best != "":
		return fmt.Sprintf("; did you mean %q?", best)
	case len(valid) == 0:
		return ""
	}
	return "; choose from " + strings.Join(slices.Compact(slices.Sorted(slices.Values(valid))), ", ")
}

// EditDistance counts the bytes to insert, delete or replace to make a into b.
func EditDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
