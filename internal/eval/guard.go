package eval

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
)

// Limit is the worst that one gross figure may be.
type Limit struct {
	task, set, figure string
	atMost            bool
	bound             float64
}

// ReadLimits reads a CSV file of lines such as "af, afdb, se, >= 97.5". Lines that start with # are comments.
func ReadLimits(path string) ([]Limit, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	reader := csv.NewReader(file)
	reader.Comment, reader.FieldsPerRecord, reader.TrimLeadingSpace = '#', 4, true
	var limits []Limit
	for {
		fields, err := reader.Read()
		switch {
		case errors.Is(err, io.EOF) && limits == nil:
			return nil, fmt.Errorf("%s sets no limit", path)
		case errors.Is(err, io.EOF):
			return limits, nil
		case err != nil:
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		limit, err := parseLimit(fields)
		if err != nil {
			line, _ := reader.FieldPos(0)
			return nil, fmt.Errorf("%s:%d: %w", path, line, err)
		}
		limits = append(limits, limit)
	}
}

func parseLimit(fields []string) (Limit, error) {
	if _, err := findTask(fields[0]); err != nil {
		return Limit{}, err
	}
	number, atMost := strings.CutPrefix(fields[3], "<=")
	number, atLeast := strings.CutPrefix(number, ">=")
	bound, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	if err != nil || atMost == atLeast || math.IsNaN(bound) {
		return Limit{}, fmt.Errorf("%q is not a limit: write >= or <= and a number", fields[3])
	}
	return Limit{fields[0], fields[1], fields[2], atMost, bound}, nil
}

// Guard returns an error for each limit that the results break. A figure that is missing breaks its
// limit too, unless tasks is not empty and leaves its task out.
func Guard(limits []Limit, results []Result, tasks []string) (checked int, err error) {
	var broken []error
	for _, l := range limits {
		if len(tasks) > 0 && !slices.Contains(tasks, l.task) {
			continue
		}
		checked++
		var gross Figures
		if i := slices.IndexFunc(results, func(r Result) bool { return r.Task == l.task && r.Set == l.set }); i >= 0 {
			gross = results[i].Gross
		}
		subject := fmt.Sprintf("%s on %s: %s", l.task, l.set, l.figure)
		switch value := gross.find(l.figure).Value; {
		case math.IsNaN(value):
			broken = append(broken, fmt.Errorf("%s was not measured", subject))
		case l.atMost && value > l.bound:
			broken = append(broken, fmt.Errorf("%s is %.5g, over its limit of %v", subject, value, l.bound))
		case !l.atMost && value < l.bound:
			broken = append(broken, fmt.Errorf("%s is %.5g, under its floor of %v", subject, value, l.bound))
		}
	}
	if checked == 0 {
		return 0, errors.New("no limit is about these tasks")
	}
	return checked, errors.Join(broken...)
}
