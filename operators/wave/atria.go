package wave

import (
	"math"
	"slices"
	"strconv"

	"github.com/ecgflow/ecgflow/internal/detect/fwaves"
	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

const fWavesRhythm = "f_waves"

// atria extracts and measures the f-waves of the spans that it is given, which come in order.
type atria struct {
	env       *pipeline.Env
	format    *ecg.Format
	extractor *fwaves.Extractor
	history   *pipeline.History
	leads     []int
	beats     []ecg.Beat

	tallies []fwaves.Tally // of the current episode, by lead
	seconds float64        // of it that were analysed

	output  *pipeline.Output // nil without a stream
	written int64            // the index that follows its last sample

	signal, waves []float32
}

func newAtria(s *fWavesSettings, env *pipeline.Env, behind float64) (*atria, error) {
	format := env.Format(ecg.Signal)
	if err := checkRate(format); err != nil {
		return nil, err
	}
	leads, err := chooseLeads(format, s.Leads)
	if err != nil {
		return nil, err
	}
	if v1 := leadIndex(format, "v1"); len(s.Leads) == 0 && v1 >= 0 {
		leads = []int{v1}
	} else if len(s.Leads) == 0 {
		leads = leads[:min(2, len(leads))]
	}
	extractor, err := s.method.New(format.Rate)
	if err != nil {
		return nil, err
	}
	a := &atria{env: env, format: format, extractor: extractor, leads: leads, tallies: make([]fwaves.Tally, len(leads)),
		history: pipeline.NewHistory(format, behind+fwaves.MarginSeconds+spareSeconds)}
	if s.Stream {
		out := ecg.Format{Kind: ecg.Other, Rate: fwaves.Hz, Unit: format.Unit}
		for _, lead := range leads {
			out.Leads = append(out.Leads, format.Leads[lead])
		}
		a.output = env.Output(out)
	}
	return a, nil
}

func streamIndex(t float64) int64 { return int64(math.Ceil(t*fwaves.Hz - 1e-6)) }

func (a *atria) begin(t float64) { a.written = streamIndex(t) }

// pass says that no span begins before t any more.
func (a *atria) pass(t float64) {
	a.beats = slices.DeleteFunc(a.beats, func(b ecg.Beat) bool { return b.T < t-fwaves.MarginSeconds-spareSeconds })
	for _, column := range a.extend(t) {
		dsp.Fill(column, ecg.MissingSample())
	}
}

// extend moves the stream on to second t, and returns the columns to fill, if there are any.
func (a *atria) extend(t float64) [][]float32 {
	start := a.written
	a.written = max(start, streamIndex(t))
	if a.output == nil || a.written == start {
		return nil
	}
	return a.output.Extend(start, int(a.written-start))
}

func (a *atria) analyse(start, end float64) {
	start = max(start, float64(a.written)/fwaves.Hz) // an episode may be told later than was promised
	if end-start < fwaves.WindowSeconds {
		return
	}
	a.pass(start)
	// Whole seconds lie on the grids of both the signal and the stream.
	origin, first := math.Floor(start-fwaves.MarginSeconds), a.written
	columns := a.extend(end)
	var beats []fwaves.Beat
	for _, b := range a.beats {
		if b.T < end+fwaves.MarginSeconds {
			beats = append(beats, fwaves.Beat{T: b.T - origin, Ventricular: b.Label == 'V'})
		}
	}
	a.signal, _ = dsp.Extend(a.signal[:0], a.format.Count(end+fwaves.MarginSeconds-origin))
	for i, lead := range a.leads {
		a.history.Read(a.signal, lead, int64(math.Round(origin*a.format.Rate)))
		a.waves = a.extractor.Extract(a.waves[:0], a.signal, beats)
		waves := a.waves[first-streamIndex(origin) : a.written-streamIndex(origin)]
		if columns != nil {
			copy(columns[i], waves)
		}
		if tally := fwaves.Measure(waves); !tally.Empty() {
			a.tallies[i].Add(tally)
			a.report(tally, ecg.Measurement{T: end, Span: end - start, Lead: a.format.Leads[lead]})
		}
	}
	a.seconds += end - start
}

func (a *atria) report(tally *fwaves.Tally, m ecg.Measurement) {
	m.Name, m.Value, m.Unit = "fwave_frequency", tally.Frequency(), "Hz"
	a.env.Emit(m)
	if a.format.Unit == "mV" {
		m.Name, m.Value, m.Unit = "fwave_amplitude", tally.Amplitude(), "mV"
		a.env.Emit(m)
	}
}

// closeEpisode sums up an episode of AF, on the lead whose spectrum has the clearest peak.
func (a *atria) closeEpisode(af ecg.Episode) {
	best, clearest := -1, 0.0
	for i := range a.tallies {
		if t := &a.tallies[i]; !t.Empty() && t.Concentration() > clearest {
			best, clearest = i, t.Concentration()
		}
	}
	if best >= 0 {
		tally := &a.tallies[best]
		values := map[string]float64{"frequency": tally.Frequency(), "seconds": a.seconds, "lead": float64(a.leads[best])}
		if a.format.Unit == "mV" {
			values["amplitude"] = tally.Amplitude()
		}
		const squareMicrovolts = 1e6 // in a square millivolt
		for hertz, power := range tally.Bands() {
			values["power_"+strconv.FormatFloat(hertz, 'g', -1, 64)] = power * squareMicrovolts
		}
		a.env.Emit(ecg.Episode{Rhythm: fWavesRhythm, Start: af.Start, End: af.End, Cut: af.Cut, Values: values})
	}
	clear(a.tallies)
	a.seconds = 0
}
