package formats

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/ecgflow/ecgflow/internal/formats/record"
)

const nameLead = "name the ECG with --lead NAME (the key leads in a config)"

// ChooseLeads returns the signals to treat as ECG: those named, in that order,
// or else those that look like ECG. A name may also be a place, counted from 1.
func ChooseLeads(info record.Info, wanted []string) ([]int, error) {
	leads, err := findLeads(info, wanted)
	total := 0.0
	for _, lead := range leads {
		total += info.Signals[lead].Rate
	}
	if total > record.MaxLeadSamplesPerSecond {
		return nil, fmt.Errorf("%d leads with %.0f samples a second are outside the limit of %d for analysis: %s", len(leads), total, record.MaxLeadSamplesPerSecond, nameLead)
	}
	return leads, err
}

func findLeads(info record.Info, wanted []string) ([]int, error) {
	names := record.UniqueNames(info.Signals)
	var chosen []int
	for _, name := range wanted {
		i := findSignal(info.Signals, names, name)
		if i < 0 {
			return nil, fmt.Errorf("there is no signal %q, only %q", name, names)
		}
		if !slices.Contains(chosen, i) {
			chosen = append(chosen, i)
		}
	}
	if len(chosen) > 0 {
		return chosen, nil
	}
	byKind := map[record.Kind][]int{}
	for i, s := range info.Signals {
		byKind[s.Kind()] = append(byKind[s.Kind()], i)
	}
	generic, unknown := byKind[record.Generic], byKind[record.Unknown]
	hasVoltage := func(i int) bool { _, ok := record.Millivolts(info.Signals[i].Unit); return ok }
	voltages := slices.DeleteFunc(slices.Sorted(slices.Values(slices.Concat(generic, unknown))), func(i int) bool { return !hasVoltage(i) })
	switch {
	case len(byKind[record.ECG]) > 0:
		return byKind[record.ECG], nil
	case len(voltages) > 0:
		return voltages, nil
	case len(generic) > 0:
		return generic, nil
	case len(unknown) == 1:
		return unknown, nil
	case len(unknown) > 1:
		return nil, fmt.Errorf("it is not clear which of the signals %q is ECG: %s", names, nameLead)
	}
	return nil, fmt.Errorf("none of the signals %q looks like ECG: %s", names, nameLead)
}

func findSignal(signals []record.Signal, names []string, wanted string) int {
	if i := slices.Index(names, wanted); i >= 0 {
		return i
	}
	bare := strings.NewReplacer(" ", "", "_", "", "(", "", ")", "", "[", "", "]", "")
	for _, withUnit := range []bool{false, true} {
		for i, name := range names {
			if withUnit {
				name += signals[i].Unit
			}
			if strings.EqualFold(bare.Replace(name), bare.Replace(wanted)) {
				return i
			}
		}
	}
	if place, err := strconv.Atoi(wanted); err == nil && place >= 1 && place <= len(names) {
		return place - 1
	}
	return -1
}

// Scale turns a signal's values into millivolts: value*Factor + Offset.
type Scale struct {
	Factor, Offset float64
	// Guess says what was assumed, if the file's unit could not be used.
	Guess string
	// Uncalibrated is set if the result only has the size of millivolts.
	Uncalibrated bool
}

// LeadScales returns the scale of each lead. Where a unit is not stated, or a
// table's is impossible, it is inferred from the first stretch of signal.
func LeadScales(path string, options Options, info record.Info, leads []int) ([]Scale, error) {
	scales := make([]Scale, len(leads))
	var doubtful []int
	for i, lead := range leads {
		factor, known := record.Millivolts(info.Signals[lead].Unit)
		if scales[i].Factor = factor; !known || info.Table && factor > 1 {
			doubtful = append(doubtful, lead)
		}
	}
	if len(doubtful) == 0 {
		return scales, nil
	}
	r, err := Open(path, options)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	levels, height := measure(r, doubtful)
	for i, lead := range leads {
		if slices.Contains(doubtful, lead) {
			scales[i] = inferScale(scales[i].Factor, levels[lead], height)
		}
	}
	return scales, nil
}

// measure returns each lead's usual level, and the usual height from trough to
// peak of the tallest. Leads without a unit are taken to share one.
func measure(r record.Reader, leads []int) (levels map[int]float64, height float64) {
	const windowSeconds, enoughWindows, maxWindows, maxSamples = 2, 30, 1800, 1 << 20
	info := r.Info()
	frames := max(1, min(int(windowSeconds*info.FrameRate), maxSamples/len(leads)/info.MaxPerFrame()))
	columns := info.Columns(frames, leads...)
	middles, heights := map[int][]float64{}, map[int][]float64{}
	for found, tried := 0, 0; found < enoughWindows && tried < maxWindows; tried++ {
		n, err := r.Read(columns, frames)
		if err != nil {
			break // the reading proper reports it
		}
		for _, lead := range leads {
			window := valueRange{low: math.Inf(1), high: math.Inf(-1), decimals: maxDecimals}
			if window.add(columns[lead][:n*info.Signals[lead].PerFrame]); window.high > window.low {
				middles[lead], heights[lead] = append(middles[lead], (window.low+window.high)/2), append(heights[lead], window.high-window.low)
				found = max(found, len(heights[lead]))
			}
		}
	}
	levels = map[int]float64{}
	median := func(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }
	for lead := range heights {
		levels[lead], height = median(middles[lead]), max(height, median(heights[lead]))
	}
	return levels, height
}

// inferScale rests on a QRS complex being some 0.2 to 10 mV tall.
func inferScale(stated, level, height float64) Scale {
	const lowestMV, highestMV, usualMV = 0.02, 20, 1.5
	counts := Scale{Factor: usualMV / height, Offset: -level * usualMV / height, Uncalibrated: true,
		Guess: "uncalibrated, and is scaled to a usual height, so its amplitudes are not measurements"}
	switch {
	case stated != 0 && height*stated <= highestMV:
		return Scale{Factor: stated}
	case stated != 0:
		return counts // volts at the output of an amplifier
	case height == 0, height >= lowestMV && height <= highestMV:
		return Scale{Factor: 1, Guess: "without a unit, and is taken as mV"}
	case height < lowestMV && height*1e3 >= lowestMV:
		return Scale{Factor: 1e3, Guess: "without a unit, and is taken as V"}
	case height >= 300 && height <= highestMV*1e3 && math.Abs(level) < 0.6*height:
		return Scale{Factor: 1e-3, Guess: "without a unit, and is taken as µV"}
	}
	return counts
}
