package compose

import (
	"math"
	"slices"

	"github.com/ecgflow/ecgflow/internal/dsp"
)

// isPaced reports whether a record shows ventricular pacing, by ludb's diagnoses and ptbxl's
// statements. ptbxl's 00382 has the statement, but its beats are the patient's own.
func isPaced(id string) bool {
	return slices.Contains([]string{
		"ludb/34", "ludb/45", "ludb/74", "ludb/90", "ludb/93", "ludb/95", "ludb/111", "ptbxl/00190_hr", "ptbxl/00498_hr",
	}, id)
}

// pacedLeads cuts paced beats and their spikes, in the leads where the spike can be seen.
func (s source) pacedLeads() []lead {
	const (
		spikeOn, spikeOff  = -0.008, 0.012 // too short to hold any of the QRS complex
		on, qrsOff, tOff   = -0.04, 0.2, 0.54
		minSpikeShareOfQRS = 0.15
		maxPacedInterval   = 1.5 // longer means that most spikes were too small to find
	)
	spikes := s.ventricularSpikes()
	if len(spikes) < minBeats {
		return nil
	}
	var intervals []float64
	for i := range spikes[1:] {
		intervals = append(intervals, spikes[i+1]-spikes[i])
	}
	rr := dsp.Median(intervals)
	if rr > maxPacedInterval {
		return nil
	}
	var leads []lead
	for i, t := range s.traces {
		l := lead{record: s.id, name: s.names[i], rr: rr}
		for _, at := range spikes {
			b := beat{spike: t.cut(at+spikeOn, at, at+spikeOff), qrst: t.cut(at+on, at, at+tOff), qrsOff: qrsOff}
			response := t.cut(at+spikeOff, at, at+tOff).height()
			if response >= minQRSHeight && b.qrst.height() > 0 && b.spike.height() >= minSpikeShareOfQRS*response {
				l.beats = append(l.beats, b)
			}
		}
		leads = append(leads, l)
	}
	return leads
}

// ventricularSpikes returns the times of the spikes, which no database marks. A spike is the sharpest
// point around, over all leads, that follows a quiet stretch and leads a large deflection. An atrial
// spike leads none, and a notch in a QRS complex follows no quiet.
func (s source) ventricularSpikes() (times []float64) {
	rate, n := s.traces[0].rate, len(s.traces[0].samples)
	in := func(seconds float64) int { return int(seconds * rate) }
	sharpness := make([]float64, n)
	for i := in(0.1); i < n-in(0.15); i++ {
		var sharp, before, after float64
		for _, t := range s.traces {
			x := t.samples
			level := x[i-in(0.02)]
			sharp += math.Abs(float64(2*x[i] - x[i-2] - x[i+2]))
			before += math.Abs(float64(x[i-in(0.06)] - level))
			after += math.Abs(float64(x[i+in(0.08)]-level)) + math.Abs(float64(x[i+in(0.11)]-level))
		}
		if after > 4*before && after > 0.25*float64(len(s.traces)) {
			sharpness[i] = sharp
		}
	}
	floor := 0.25 * slices.Max(sharpness)
	for i := 0; i < n; i++ {
		if v := sharpness[i]; v > floor && v == slices.Max(sharpness[max(0, i-in(0.4)):min(n, i+in(0.4))]) {
			times = append(times, float64(i)/rate)
			i += in(0.4)
		}
	}
	return times
}
