package report

import (
	"math"
	"strings"

	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// variability gathers the figures of the hrv operator. That gives totals only
// when the stream ends, so a part of a stream pools its windows.
type variability struct {
	totals map[string]float64

	intervals float64 // of the window whose figures are arriving
	// pooled holds means over the windows, weighted by their intervals.
	pooled map[string]*weighted
	// means is that of the windows' mean intervals, and of their squares.
	means [2]weighted
}

type weighted struct{ sum, weight float64 }

func (w *weighted) add(value, weight float64) { w.sum, w.weight = w.sum+value*weight, w.weight+weight }

// mean is NaN if nothing was added.
func (w *weighted) mean() float64 {
	if w == nil {
		return math.NaN()
	}
	return w.sum / w.weight
}

func (v *variability) add(m ecg.Measurement, periodStart float64) {
	name, ours := strings.CutPrefix(m.Name, "hrv_")
	if !ours {
		return
	}
	if v.totals == nil {
		v.totals, v.pooled = map[string]float64{}, map[string]*weighted{}
	}
	if name, total := strings.CutPrefix(name, "total_"); total {
		if m.T-m.Span >= periodStart-1e-3 {
			v.totals[name] = m.Value
		}
		return
	}
	switch name {
	case "intervals":
		v.intervals = m.Value
	case "mean_nn":
		v.pool(name, m.Value)
		v.pool("mean_nn²", m.Value*m.Value)
		v.means[0].add(m.Value, 1)
		v.means[1].add(m.Value*m.Value, 1)
	case "sdnn", "rmssd":
		v.pool(name+"²", m.Value*m.Value)
	default:
		v.pool(name, m.Value)
	}
}

func (v *variability) pool(name string, value float64) {
	if v.pooled[name] == nil {
		v.pooled[name] = &weighted{}
	}
	v.pooled[name].add(value, v.intervals)
}

type variabilitySummary struct {
	MeanNN figure `json:"mean_nn_ms"`
	SDNN   figure `json:"sdnn_ms"`
	SDANN  figure `json:"sdann_ms"`
	RMSSD  figure `json:"rmssd_ms"`
	PNN50  figure `json:"pnn50_percent"`
	LF     figure `json:"lf_ms2"`
	HF     figure `json:"hf_ms2"`
	Ratio  figure `json:"lf_hf"`
}

func (v *variability) summary() *variabilitySummary {
	if len(v.totals) > 0 {
		total := func(name string) figure {
			value, ok := v.totals[name]
			return known(ok, value)
		}
		return &variabilitySummary{total("mean_nn"), total("sdnn"), total("sdann"), total("rmssd"), total("pnn50"), total("lf"), total("hf"), total("lf_hf")}
	}
	if v.means[0].weight == 0 {
		return nil
	}
	const fewestWindows = 3
	mean := func(name string) float64 { return v.pooled[name].mean() }
	windows, between := v.means[0].weight, mean("mean_nn²")-mean("mean_nn")*mean("mean_nn")
	return &variabilitySummary{
		MeanNN: figure(mean("mean_nn")),
		SDNN:   figure(math.Sqrt(mean("sdnn²") + max(0, between))),
		SDANN:  known(windows >= fewestWindows, math.Sqrt(max(0, v.means[1].mean()-v.means[0].mean()*v.means[0].mean())*windows/(windows-1))),
		RMSSD:  figure(math.Sqrt(mean("rmssd²"))),
		PNN50:  figure(mean("pnn50")),
		LF:     figure(mean("lf")), HF: figure(mean("hf")), Ratio: figure(mean("lf") / mean("hf")),
	}
}
