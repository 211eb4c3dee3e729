package report

import (
	"maps"
	"math"
	"slices"

	"github.com/ecgflow/ecgflow/internal/detect/leads"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// The values of ecg.Waves that a report reads.
const (
	prValue = iota
	qrsValue
	qtValue
	bazettValue
	fridericiaValue
	stValue
)

// waveValues gives each value's name, and the factor to whole milliseconds or microvolts.
var waveValues = [...]struct {
	name   string
	factor float64
}{{"pr", 1}, {"qrs", 1}, {"qt", 1}, {"qtc_bazett", 1}, {"qtc_fridericia", 1}, {"st", 1e3}}

// waveFigures gathers the intervals and the ST level of each lead.
type waveFigures struct{ leads []*leadFigures }

type leadFigures struct {
	name   string
	values [len(waveValues)]histogram
	// The trends are empty if there is to be no page.
	qtc, st series
}

// A histogram counts whole numbers. It stays small, since a heart gives few different ones.
type histogram map[int16]int

func (w *waveFigures) add(waves ecg.Waves, p *period) {
	i := slices.IndexFunc(w.leads, func(l *leadFigures) bool { return l.name == waves.Lead })
	if i < 0 {
		i, w.leads = len(w.leads), append(w.leads, &leadFigures{name: waves.Lead, qtc: series{origin: p.start}, st: series{origin: p.start}})
	}
	lead := w.leads[i]
	for which, described := range waveValues {
		if which == stValue && p.format != nil && p.format.Unit == "" {
			continue // raw counts have no microvolts
		}
		value, ok := waves.Values[described.name]
		if value *= described.factor; !ok || !(math.Abs(value) < math.MaxInt16) {
			continue
		}
		if lead.values[which] == nil {
			lead.values[which] = histogram{}
		}
		lead.values[which][int16(math.Round(value))]++
		switch {
		case p.pictures == nil:
		case which == fridericiaValue:
			lead.qtc.add(waves.T, value)
		case which == stValue:
			lead.st.add(waves.T, value)
		}
	}
}

func (h histogram) total() (sum int) {
	for _, count := range h {
		sum += count
	}
	return sum
}

// A spread is the usual range of a value. Percentiles stand in for extremes, which are nearly always artefacts.
type spread struct {
	Median figure `json:"median"`
	Low    figure `json:"percentile_5"`
	High   figure `json:"percentile_95"`
	Count  int    `json:"measurements"`
}

// spread is nil if the histogram is empty.
func (h histogram) spread() *spread {
	total, values := h.total(), slices.Sorted(maps.Keys(h))
	if total == 0 {
		return nil
	}
	at := func(share float64) figure {
		i := 0
		for below := h[values[0]]; float64(below) < share*float64(total); below += h[values[i]] {
			i++
		}
		return figure(values[i])
	}
	return &spread{at(0.5), at(0.05), at(0.95), total}
}

// main returns the lead whose intervals are reported: II unless another was measured far more often.
func (w *waveFigures) main() (best *leadFigures) {
	most := 0
	for _, lead := range w.leads {
		score := lead.values[qrsValue].total() + lead.values[qtValue].total()
		if leads.IsII(lead.name) {
			score *= 2
		}
		if score > most {
			best, most = lead, score
		}
	}
	return best
}

type intervalSummary struct {
	Lead       string  `json:"lead"`
	PR         *spread `json:"pr_ms"`
	QRS        *spread `json:"qrs_ms"`
	QT         *spread `json:"qt_ms"`
	Bazett     *spread `json:"qtc_bazett_ms"`
	Fridericia *spread `json:"qtc_fridericia_ms"`
}

type levelSummary struct {
	Lead string `json:"lead"`
	spread
}

func (w *waveFigures) intervals() *intervalSummary {
	lead := w.main()
	if lead == nil {
		return nil
	}
	of := func(which int) *spread { return lead.values[which].spread() }
	return &intervalSummary{lead.name, of(prValue), of(qrsValue), of(qtValue), of(bazettValue), of(fridericiaValue)}
}

func (w *waveFigures) levels() (levels []levelSummary) {
	for _, lead := range w.leads {
		if s := lead.values[stValue].spread(); s != nil {
			levels = append(levels, levelSummary{lead.name, *s})
		}
	}
	return levels
}
