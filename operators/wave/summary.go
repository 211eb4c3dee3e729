package wave

import (
	"slices"

	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// leastShare of a span's findings must have an interval for it to be measured, so that a few
// doubtful P waves give no PR.
const leastShare = 1.0 / 3

// A summary turns the values of one span into measurements, so that no single beat raises an alarm:
// each interval is the median over all leads, and ST has a median for each lead.
type summary struct {
	findings  int
	intervals [len(intervalNames)][]float64
	levels    [][]float64 // by lead
}

var intervalNames = [...]string{pr, qrs, qt, qtcBazett, qtcFridericia}

func (s *summary) add(lead int, values map[string]float64) {
	s.findings++
	for i, name := range intervalNames {
		if value, measured := values[name]; measured {
			s.intervals[i] = append(s.intervals[i], value)
		}
	}
	if value, measured := values[st]; measured {
		s.levels[lead] = append(s.levels[lead], value)
	}
}

// emit puts out the measurements of the span from start to end, and begins afresh.
func (s *summary) emit(env *pipeline.Env, start, end float64, leads []string) {
	for i, values := range s.intervals {
		if len(values) > 0 && float64(len(values)) >= leastShare*float64(s.findings) {
			env.Emit(ecg.Measurement{Name: intervalNames[i], T: end, Span: end - start, Value: median(values), Unit: "ms"})
		}
		s.intervals[i] = values[:0]
	}
	for i, values := range s.levels {
		if len(values) > 0 {
			env.Emit(ecg.Measurement{Name: st, T: end, Span: end - start, Value: median(values), Unit: "mV", Lead: leads[i]})
		}
		s.levels[i] = values[:0]
	}
	s.findings = 0
}

// median takes the mean of the middle two, as the upper one would always favour the longer of two leads.
func median(values []float64) float64 {
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}
