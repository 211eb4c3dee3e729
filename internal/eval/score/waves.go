package score

import (
	"cmp"
	"math"
	"slices"

	"github.com/ecgflow/ecgflow/internal/formats/wfdb"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// A P wave begins, and a T wave peaks, at most so far from the beat that it belongs to.
const (
	pWaveReachSeconds = 0.55
	tWaveReachSeconds = 0.7
)

// ReadWaves reads the beats of an annotation file that marks waves as "(", peak and ")", as those
// of ludb and qtdb do. Bounds that are not marked are NaN.
func ReadWaves(record, extension string) ([]ecg.Waves, error) {
	header, err := wfdb.ReadHeader(record)
	if err != nil {
		return nil, err
	}
	marks, rate, err := wfdb.ReadAnnotations(record + "." + extension)
	if err != nil {
		return nil, err
	}
	rate = cmp.Or(rate, header.Rate)
	none := math.NaN()
	bound := func(i int, symbol string) float64 {
		if i < 0 || i >= len(marks) || marks[i].Code.Symbol() != symbol {
			return none
		}
		return float64(marks[i].Sample) / rate
	}
	var beats []ecg.Waves
	pOn, pOff := none, none
	for i, mark := range marks {
		t, on, off := float64(mark.Sample)/rate, bound(i-1, "("), bound(i+1, ")")
		switch last := len(beats) - 1; {
		case mark.Code.Symbol() == "p":
			pOn, pOff = on, off
		case mark.Code.Symbol() == "t" && last >= 0 && t-beats[last].T < tWaveReachSeconds:
			beats[last].TOn, beats[last].TOff = on, off
		case mark.Code.IsBeat():
			if t-pOn > pWaveReachSeconds {
				pOn, pOff = none, none
			}
			beats = append(beats, ecg.Waves{T: t, POn: pOn, POff: pOff, QRSOn: on, QRSOff: off, TOn: none, TOff: none})
			pOn, pOff = none, none
		}
	}
	return beats, nil
}

// WavesAt returns, of waves in order, those of the beat nearest to t if it is within MatchSeconds.
// Otherwise all bounds are NaN.
func WavesAt(found []ecg.Waves, t float64) ecg.Waves {
	none := math.NaN()
	nearest, distance := ecg.Waves{POn: none, POff: none, QRSOn: none, QRSOff: none, TOn: none, TOff: none}, MatchSeconds
	after, _ := slices.BinarySearchFunc(found, t, func(w ecg.Waves, t float64) int { return cmp.Compare(w.T, t) })
	for _, w := range found[max(0, after-1):min(len(found), after+1)] {
		if math.Abs(w.T-t) <= distance {
			nearest, distance = w, math.Abs(w.T-t)
		}
	}
	return nearest
}
