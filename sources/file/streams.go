package file

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/ecgflow/ecgflow/internal/formats"
	"github.com/ecgflow/ecgflow/internal/formats/record"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// stream is the signals of a recording that share a kind, a rate and a unit.
type stream struct {
	format   ecg.Format
	perFrame int
	signals  []int
	scales   []formats.Scale
	block    [][]float32
}

func (s *stream) add(signal int, name string, factor float64) {
	s.signals, s.format.Leads = append(s.signals, signal), append(s.format.Leads, name)
	s.scales, s.block = append(s.scales, formats.Scale{Factor: factor}), append(s.block, nil)
}

func formatsOf(streams []*stream) []ecg.Format {
	var all []ecg.Format
	for _, s := range streams {
		all = append(all, s.format)
	}
	return all
}

// planStreams returns the ECG first, if there is any. Leads that are not wanted are left out.
func planStreams(info record.Info, wanted []string) ([]*stream, error) {
	leads, err := formats.ChooseLeads(info, wanted)
	if err != nil {
		return nil, err
	}
	names := record.UniqueNames(info.Signals)
	fastest := info.Signals[slices.MaxFunc(leads, func(a, b int) int { return cmp.Compare(info.Signals[a].Rate, info.Signals[b].Rate) })]
	streams := []*stream{{format: ecg.Format{Kind: ecg.Signal, Rate: fastest.Rate, Unit: "mV"}, perFrame: fastest.PerFrame}}
	for _, i := range leads {
		if info.Signals[i].Rate == fastest.Rate {
			streams[0].add(i, names[i], 1)
		} else if len(wanted) > 0 {
			return nil, fmt.Errorf("the leads differ in rate: %q has %g Hz and another %g Hz", names[i], info.Signals[i].Rate, fastest.Rate)
		}
	}
	for i, signal := range info.Signals {
		if slices.Contains(streams[0].signals, i) || len(wanted) > 0 && signal.Kind() == record.ECG {
			continue
		}
		format, factor := sideFormat(signal)
		at := slices.IndexFunc(streams, func(s *stream) bool {
			return s.format.Kind == format.Kind && s.format.Rate == format.Rate && s.format.Unit == format.Unit
		})
		if at < 0 {
			at, streams = len(streams), append(streams, &stream{format: format, perFrame: signal.PerFrame})
		}
		streams[at].add(i, names[i], factor)
	}
	return streams, nil
}

// sideFormat describes a signal that is not read as ECG, and gives the factor to that format's unit.
func sideFormat(signal record.Signal) (ecg.Format, float64) {
	format := ecg.Format{Kind: ecg.Other, Rate: signal.Rate, Unit: signal.Unit}
	if record.IsRaw(signal.Unit) {
		format.Unit = ""
	}
	switch signal.Kind() {
	case record.Pulse:
		format.Kind = ecg.Pulse
	case record.Motion:
		format.Kind = ecg.Motion
		if factor, ok := record.Gravities(signal.Unit); ok {
			format.Unit = "g"
			return format, factor
		}
	}
	return format, 1
}
