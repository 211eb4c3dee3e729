package main

import (
	"errors"
	"math"
	"path/filepath"
	"slices"

	"github.com/ecgflow/ecgflow/internal/detect/af"
	"github.com/ecgflow/ecgflow/internal/detect/features"
	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/internal/formats"
	"github.com/ecgflow/ecgflow/internal/formats/npy"
	formatsrecord "github.com/ecgflow/ecgflow/internal/formats/record"
)

const (
	profileHopSeconds = 8
	// signalAheadSeconds is how far the signal has been read when a beat arrives.
	signalAheadSeconds = 1
)

// profileFiles holds atrial profiles, and beside each its truth, its record, its lead, its copy,
// and the place of its last beat among the record's unvaried intervals.
type profileFiles struct {
	values, facts *npy.Writer
	resamplers    dsp.Resamplers
	profiler      af.Profiler
	// noises are recordings of muscle noise and electrode motion, with unit power above 3 Hz.
	noises [][]float32
}

func createProfileFiles(folder, noiseFolder string) (*profileFiles, error) {
	f := &profileFiles{resamplers: dsp.Resamplers{To: af.RateHz}}
	for _, name := range []string{"ma", "em"} {
		info, columns, err := formats.Load(filepath.Join(noiseFolder, name), formats.Options{})
		if err != nil {
			return nil, err
		}
		for _, column := range columns {
			dsp.Scale(column, column, 1/strength(column, info.FrameRate), 0)
			f.noises = append(f.noises, column)
		}
	}
	var err1, err2 error
	f.values, err1 = npy.Create(filepath.Join(folder, "profile_values.npy"), af.ProfileSize)
	f.facts, err2 = npy.Create(filepath.Join(folder, "profile_facts.npy"), 5)
	return f, errors.Join(err1, err2)
}

func (f *profileFiles) close() error { return errors.Join(f.values.Close(), f.facts.Close()) }

// strength is the root mean square of x above 3 Hz.
func strength(x []float32, rateHz float64) float32 {
	filtered := make([]float32, len(x))
	new(dsp.Bridge).Fill(filtered, x)
	dsp.NewIIR(dsp.HighPass(2, 3, rateHz)).Apply(filtered, filtered)
	return float32(math.Sqrt(float64(dsp.SumSquares(filtered)) / float64(len(x))))
}

// variation is how one copy differs from its record.
type variation struct {
	number int
	// pace stretches time, and shift moves the point of each beat that the detector marks.
	pace, shift, jitter float64
}

func (f *profileFiles) writeRecord(r random, rec *record, copies int) error {
	if !rec.hasSignal {
		return nil
	}
	info, columns, err := formats.Load(rec.path, formats.Options{})
	if err != nil {
		return err
	}
	for lead, column := range columns {
		signal := info.Signals[lead]
		if signal.Kind() > formatsrecord.ECG {
			continue
		}
		for number := range copies + 1 {
			v, samples := variation{pace: 1}, column
			if number > 0 {
				v = variation{number, 1 + 0.04*float64(r.IntN(7)-3), r.between(-0.02, 0.02), r.between(0, 0.003)}
				samples = f.withNoise(r, column, signal.Rate)
			}
			if err := f.writeLead(r, rec, lead, samples, signal.Rate, v); err != nil {
				return err
			}
		}
	}
	return nil
}

func (f *profileFiles) withNoise(r random, clean []float32, rateHz float64) []float32 {
	if r.chance(0.35) {
		return clean
	}
	noisy, noise := slices.Clone(clean), f.noises[r.IntN(len(f.noises))]
	gain := strength(clean, rateHz) * float32(math.Exp(r.between(math.Log(0.03), math.Log(0.35))))
	for rest := noisy; len(rest) > 0; {
		part := noise[r.IntN(len(noise)/2):]
		part = part[:min(len(part), len(rest))]
		dsp.Axpy(rest, gain, part)
		rest = rest[len(part):]
	}
	return noisy
}

// writeLead plays one lead as the operator would, and writes a profile every few seconds.
func (f *profileFiles) writeLead(r random, rec *record, leadNumber int, samples []float32, rateHz float64, v variation) error {
	rateHz /= v.pace
	lead, err := af.NewLead(&f.resamplers, rateHz, signalAheadSeconds)
	if err != nil {
		return err
	}
	intervals := intervalsOf(rec.beats)
	var beats []af.Beat
	var profile af.Profile
	read, due := 0, r.between(4, 4+profileHopSeconds)
	for i, x := range intervals {
		t := x.t*v.pace + v.shift + v.jitter*r.NormFloat64()
		beats = append(beats, af.Beat{T: t, RR: x.rr * v.pace, Ventricular: x.ventricular})
		if t < due && i < len(intervals)-1 {
			continue
		}
		due = t + profileHopSeconds
		end := min(len(samples), int((t+signalAheadSeconds)*rateHz))
		lead.Add(samples[read:end])
		read = end
		if x.truth == unknown || mixed(intervals[:i+1]) || !f.profiler.Describe(lead, beats, &profile) {
			continue
		}
		facts := []float32{float32(x.truth), float32(rec.number), float32(leadNumber), float32(v.number), float32(i)}
		if err := errors.Join(f.values.Write(features.Vector(&profile)...), f.facts.Write(facts...)); err != nil {
			return err
		}
	}
	return nil
}

// mixed reports whether the rhythm changed within the time that a profile covers.
func mixed(intervals []interval) bool {
	last := intervals[len(intervals)-1]
	for _, x := range slices.Backward(intervals) {
		if x.t < last.t-af.ProfileSeconds {
			break
		}
		if x.truth != last.truth {
			return true
		}
	}
	return false
}
