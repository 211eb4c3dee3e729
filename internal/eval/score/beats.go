package score

import (
	"math"
	"strings"
)

// The beat-by-beat comparison of ANSI/AAMI EC57.
const (
	// MatchSeconds is how far a detection may lie from its reference beat.
	MatchSeconds = 0.150
	// LearningSeconds at the start of a record are not scored.
	LearningSeconds = 300
	// Classes orders the rows and columns of a Confusion.
	Classes = "NSVFQ"

	unmatched = len(Classes)
	// roundingSeconds keeps a match of exactly 150 ms from depending on rounding.
	roundingSeconds = 1e-9
)

// Confusion counts beats by reference class (row) and detected class (column).
// The last row holds extra detections, and the last column missed beats.
type Confusion [len(Classes) + 1][len(Classes) + 1]int

// Pair holds the indices of a reference beat and its detection. One of them is
// -1 for a missed or an extra beat.
type Pair struct{ Reference, Detected int }

// Match pairs two lists of beats, each in order of time, as WFDB's bxb does: two
// beats within MatchSeconds pair up, unless the next beat is a closer partner
// that has no better one of its own.
func Match(reference, detected []Beat) []Pair {
	distance := func(i, j int) float64 {
		if i >= len(reference) || j >= len(detected) {
			return math.Inf(1)
		}
		return math.Abs(reference[i].T - detected[j].T)
	}
	pairs := make([]Pair, 0, len(reference))
	for i, j := 0, 0; i < len(reference) || j < len(detected); {
		detectionFirst := i == len(reference) || j < len(detected) && detected[j].T < reference[i].T
		rival := distance(i+1, j)
		if detectionFirst {
			rival = distance(i, j+1)
		}
		switch d := distance(i, j); {
		case d <= MatchSeconds+roundingSeconds && (d <= rival || distance(i+1, j+1) < rival):
			pairs = append(pairs, Pair{i, j})
			i, j = i+1, j+1
		case detectionFirst:
			pairs = append(pairs, Pair{-1, j})
			j++
		default:
			pairs = append(pairs, Pair{i, -1})
			i++
		}
	}
	return pairs
}

// Beats compares detections, in order of time, with the reference. The learning
// period and reference VF are left out.
func Beats(reference *Reference, detected []Beat) Confusion {
	var c Confusion
	vf := reference.VF()
	for _, p := range Match(reference.Beats, detected) {
		row, column, t := unmatched, unmatched, 0.0
		if p.Detected >= 0 {
			column, t = classIndex(detected[p.Detected].Class), detected[p.Detected].T
		}
		if p.Reference >= 0 {
			row, t = classIndex(reference.Beats[p.Reference].Class), reference.Beats[p.Reference].T
		}
		if t >= LearningSeconds && !vf.Contains(t) {
			c[row][column]++
		}
	}
	return c
}

func classIndex(class byte) int { return max(0, strings.IndexByte(Classes, class)) }

// Add pools other into c.
func (c *Confusion) Add(other Confusion) {
	for row := range c {
		for column := range c[row] {
			c[row][column] += other[row][column]
		}
	}
}

// QRS scores detection alone.
func (c Confusion) QRS() Counts {
	var counts Counts
	for row := range unmatched {
		counts.FN += float64(c[row][unmatched])
		counts.FP += float64(c[unmatched][row])
		for column := range unmatched {
			counts.TP += float64(c[row][column])
		}
	}
	return counts
}

// Class scores one of Classes. Missed beats count against Se and extra ones
// against +P. F and Q beats called V, and Q beats called S, are not false.
func (c Confusion) Class(class byte) Counts {
	excused := map[byte]string{'V': "FQ", 'S': "Q"}[class]
	own := classIndex(class)
	counts := Counts{TP: float64(c[own][own])}
	for other := range c {
		if other == own {
			continue
		}
		counts.FN += float64(c[own][other])
		if other == unmatched || strings.IndexByte(excused, Classes[other]) < 0 {
			counts.FP += float64(c[other][own])
		}
	}
	return counts
}
