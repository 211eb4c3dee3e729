// Package score compares a detector's output with reference annotations, by the
// rules in docs/accuracy.md. Every result is a set of counts that can be added,
// so that gross figures pool beats and seconds rather than average records.
package score

import (
	"cmp"
	"math"
	"slices"
	"sort"
)

// Span is a stretch of time in seconds. It holds Start but not End.
type Span struct{ Start, End float64 }

// Seconds returns the length.
func (s Span) Seconds() float64 { return s.End - s.Start }

// Spans is a set of times: spans in order, none touching another. Union makes one.
type Spans []Span

// Union joins spans that overlap or touch, in any order, and drops empty ones.
func Union(spans ...Span) Spans {
	sorted := slices.SortedFunc(slices.Values(spans), func(a, b Span) int { return cmp.Compare(a.Start, b.Start) })
	var joined Spans
	for _, s := range sorted {
		switch last := len(joined) - 1; {
		case !(s.End > s.Start):
		case last >= 0 && s.Start <= joined[last].End:
			joined[last].End = max(joined[last].End, s.End)
		default:
			joined = append(joined, s)
		}
	}
	return joined
}

// after returns the spans that end after t.
func (s Spans) after(t float64) Spans {
	return s[sort.Search(len(s), func(i int) bool { return s[i].End > t }):]
}

// Contains reports whether t lies in the set.
func (s Spans) Contains(t float64) bool {
	rest := s.after(t)
	return len(rest) > 0 && rest[0].Start <= t
}

// Overlap returns how many seconds of window lie in the set.
func (s Spans) Overlap(window Span) float64 {
	seconds := 0.0
	for _, span := range s.after(window.Start) {
		if span.Start >= window.End {
			break
		}
		seconds += min(span.End, window.End) - max(span.Start, window.Start)
	}
	return seconds
}

// Without returns the times in s that are not in other.
func (s Spans) Without(other Spans) Spans {
	var kept Spans
	for _, span := range s {
		for _, hole := range other.after(span.Start) {
			if hole.Start >= span.End {
				break
			}
			if hole.Start > span.Start {
				kept = append(kept, Span{span.Start, hole.Start})
			}
			span.Start = hole.End
		}
		if span.End > span.Start {
			kept = append(kept, span)
		}
	}
	return kept
}

// Counts is the outcome of a yes-or-no decision, in beats, windows, records or seconds.
type Counts struct{ TP, FN, FP, TN float64 }

// Add pools other into c.
func (c *Counts) Add(other Counts) {
	c.TP, c.FN, c.FP, c.TN = c.TP+other.TP, c.FN+other.FN, c.FP+other.FP, c.TN+other.TN
}

// Count adds one decision.
func (c *Counts) Count(truth, called bool) {
	switch {
	case truth && called:
		c.TP++
	case truth:
		c.FN++
	case called:
		c.FP++
	default:
		c.TN++
	}
}

// Se is the sensitivity in per cent. Like the other ratios it is NaN where it is undefined.
func (c Counts) Se() float64 { return Percent(c.TP, c.TP+c.FN) }

// Sp is the specificity in per cent.
func (c Counts) Sp() float64 { return Percent(c.TN, c.TN+c.FP) }

// PP is the positive predictivity, +P, in per cent.
func (c Counts) PP() float64 { return Percent(c.TP, c.TP+c.FP) }

// F1 is the harmonic mean of Se and PP in per cent.
func (c Counts) F1() float64 { return Percent(2*c.TP, 2*c.TP+c.FP+c.FN) }

// Percent returns part as a share of whole, or NaN if whole is 0.
func Percent(part, whole float64) float64 {
	if whole == 0 {
		return math.NaN()
	}
	return 100 * part / whole
}

// Median returns the middle value, or NaN if there is none.
func Median(values []float64) float64 {
	if len(values) == 0 {
		return math.NaN()
	}
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}
