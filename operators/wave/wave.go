// Package wave has the operators that find and measure the waves of an ECG: P, QRS and T, and the
// f-waves of atrial fibrillation.
package wave

import (
	"fmt"
	"slices"
	"strings"

	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

const (
	leastRateHz = 60
	// spareSeconds of signal are kept beyond what the stated lags call for.
	spareSeconds = 2
)

// Components returns the operators waves and f_waves.
func Components() pipeline.Registry {
	return pipeline.Registry{wavesComponent(), fWavesComponent()}
}

func checkRate(format *ecg.Format) error {
	if format.Rate < leastRateHz {
		return fmt.Errorf("the ECG is sampled at %g Hz, and waves need at least %d Hz", format.Rate, leastRateHz)
	}
	return nil
}

func leadIndex(format *ecg.Format, name string) int {
	return slices.IndexFunc(format.Leads, func(lead string) bool { return strings.EqualFold(lead, name) })
}

// chooseLeads returns the places of the named leads, or of all if none is named.
func chooseLeads(format *ecg.Format, names []string) ([]int, error) {
	var chosen []int
	for i := 0; len(names) == 0 && i < len(format.Leads); i++ {
		chosen = append(chosen, i)
	}
	for _, name := range names {
		i := leadIndex(format, name)
		if i < 0 {
			return nil, fmt.Errorf("it needs the lead %q, and the ECG has %s", name, strings.Join(format.Leads, ", "))
		}
		if !slices.Contains(chosen, i) {
			chosen = append(chosen, i)
		}
	}
	return chosen, nil
}
