package report

import (
	"strconv"
	"strings"

	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// fWaves names the episodes that carry the spectrum of an episode of AF.
const fWaves = "f_waves"

// atrialFigures gathers what is known of f-waves.
type atrialFigures struct {
	frequency, amplitude weighted
	power                map[float64]float64 // by hertz
}

func (a *atrialFigures) add(m ecg.Measurement) {
	switch m.Name {
	case "fwave_frequency":
		a.frequency.add(m.Value, max(m.Span, 1))
	case "fwave_amplitude":
		a.amplitude.add(m.Value, max(m.Span, 1))
	}
}

// addSpectrum reports whether an episode carries an f-wave spectrum, and so is no rhythm.
func (a *atrialFigures) addSpectrum(e ecg.Episode) bool {
	if e.Rhythm != fWaves {
		return false
	}
	if a.power == nil {
		a.power = map[float64]float64{}
	}
	for key, power := range e.Values {
		if hertz, err := strconv.ParseFloat(strings.TrimPrefix(key, "power_"), 64); err == nil {
			a.power[hertz] += power * e.Values["seconds"]
		}
	}
	return true
}

type atrialSummary struct {
	Frequency figure `json:"frequency_hz"`
	Amplitude figure `json:"amplitude_uv"`
}

func (a *atrialFigures) summary() *atrialSummary {
	if a.frequency.weight == 0 {
		return nil
	}
	return &atrialSummary{figure(a.frequency.mean()), figure(1e3 * a.amplitude.mean())}
}
