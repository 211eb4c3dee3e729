package af

import (
	"math"
	"slices"
	"unsafe"

	"github.com/ecgflow/ecgflow/internal/detect/features"
	"github.com/ecgflow/ecgflow/internal/dsp"
)

const (
	// Features is the length of a Row.
	Features = int(unsafe.Sizeof(Row{}) / features.Bytes)

	shortestRRSeconds = 0.2
	longestRRSeconds  = 3
	typicalRRSeconds  = 0.8
	memoryBeats       = 18
	medianBeats       = 9
	// alikeRatio is the difference of logarithms within which two intervals count as equal.
	alikeRatio = 0.03
)

// Row describes one RR interval to the interval network. Every value lies near -1 to 1, and is 0
// where the history is too short to tell.
// Trained models rely on their order and values: see featureVersion.
type Row struct {
	present      float32 // 1, where padding has 0
	rate         float32 // the interval itself
	change       float32 // from the previous interval, with its sign
	fineChange   float32 // the same without its sign, magnified near 0
	bigeminy     float32 // change from two intervals back
	trigeminy    float32 // change from three intervals back
	ventricular  float32 // 1 if the beat that ends the interval is ventricular
	prematurity  float32 // distance from the recent median
	compensation float32 // how far this interval and the last are from two whole cycles
	alike        float32 // share of recent intervals equal to this one
	novelPair    float32 // distance to the nearest earlier pair of intervals
	novelTriple  float32 // distance to the nearest earlier triple
}

// Intervals turns successive RR intervals into rows. The zero value is ready.
//
// Ectopy is irregular but repeats itself, and AF does not. The last three features measure that by
// the template matching of sample entropy (Lake and Moorman, Am J Physiol 300(1), 2011). Unlike
// there, intervals are compared as ratios, and the nearest distance replaces a count of matches.
type Intervals struct {
	logs  [memoryBeats]float32 // newest first
	count int
}

// Add takes the next interval, in seconds.
func (h *Intervals) Add(rr float64, ventricular bool) Row {
	rr = min(max(rr, shortestRRSeconds), longestRRSeconds)
	copy(h.logs[1:], h.logs[:])
	h.logs[0] = float32(math.Log(rr / typicalRRSeconds))
	h.count = min(h.count+1, memoryBeats)
	logs := h.logs[:h.count]

	row := Row{present: 1, rate: 2 * logs[0]}
	if ventricular {
		row.ventricular = 1
	}
	if len(logs) > 1 {
		row.change = squash(logs[0]-logs[1], 0.15)
		row.fineChange = spread(logs[0]-logs[1], 0.04)
		row.prematurity = squash(logs[0]-recentMedian(logs), 0.15)
	}
	if len(logs) > 2 {
		row.bigeminy = spread(logs[0]-logs[2], 0.06)
		cycles := (math.Exp(float64(logs[0]-logs[2])) + math.Exp(float64(logs[1]-logs[2]))) / 2
		row.compensation = spread(float32(cycles-1), 0.06)
	}
	if len(logs) > 3 {
		row.trigeminy = spread(logs[0]-logs[3], 0.06)
		alike, pair, triple := repetition(logs)
		row.alike = 2*alike - 0.5
		row.novelPair, row.novelTriple = spread(pair, 0.04), spread(triple, 0.06)
	}
	return row
}

func recentMedian(logs []float32) float32 {
	var scratch [medianBeats]float32
	recent := scratch[:copy(scratch[:], logs)]
	slices.Sort(recent)
	return recent[len(recent)/2]
}

// repetition compares the newest one, two and three intervals with all earlier ones.
func repetition(logs []float32) (alike, pair, triple float32) {
	pair, triple = math.MaxFloat32, math.MaxFloat32
	earlier := len(logs) - 3
	for i := 1; i <= earlier; i++ {
		distance := dsp.Abs(logs[0] - logs[i])
		if distance < alikeRatio {
			alike++
		}
		distance = max(distance, dsp.Abs(logs[1]-logs[i+1]))
		pair = min(pair, distance)
		triple = min(triple, max(distance, dsp.Abs(logs[2]-logs[i+2])))
	}
	return alike / float32(earlier), pair, triple
}

// squash maps x to between -1 and 1, and half to 0.5.
func squash(x, half float32) float32 { return x / (dsp.Abs(x) + half) }

// spread maps the size of x to between -1 and 1, and middle to 0.
func spread(x, middle float32) float32 { return 2*squash(dsp.Abs(x), middle) - 1 }
