package compose

import (
	"hash/crc32"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/internal/eval/score"
	"github.com/ecgflow/ecgflow/internal/formats"
	"github.com/ecgflow/ecgflow/internal/synth"
)

// AddCompressions copies a WFDB record, and adds synth.Compressions to each episode of VF in its atr
// file that is long enough to need an alert. They last from afterSeconds after the onset, which may
// be negative, to the episode's end. Each episode has its own rate, of 100 to 120 a minute, and its
// own ratio of the power of its VF to that of the artefact, of -3 to -6 dB in every lead.
func AddCompressions(from, to string, afterSeconds float64) error {
	reference, err := score.ReadReference(from, "atr")
	if err != nil {
		return err
	}
	info, columns, err := formats.Load(from+".hea", formats.Options{})
	if err != nil {
		return err
	}
	// The seed is the record's, so that records differ and a record is the same in every run.
	random := rand.New(rand.NewPCG(uint64(crc32.ChecksumIEEE([]byte(formats.Name(from+".hea")))), 0))
	previousEnd := 0.0
	for _, episode := range reference.VF() {
		if episode.Seconds() < score.VFEpisodeSeconds {
			continue
		}
		seed, perMinute, decibels := random.Uint64(), 100+20*random.Float64(), -3-3*random.Float64()
		for lead, x := range columns {
			rate := info.Signals[lead].Rate
			index := func(t float64) int { return min(int(t*rate), len(x)) }
			size := rms(x[index(episode.Start):index(episode.End)], index(1)) * math.Pow(10, -decibels/20)
			artefact := synth.NewCompressions(seed, lead, perMinute)
			for i, first := 0, index(max(episode.Start+afterSeconds, previousEnd)); first+i < index(episode.End); i++ {
				x[first+i] += float32(size * artefact.At(float64(i)/rate))
			}
		}
		previousEnd = episode.End
	}
	for i := range info.Signals {
		info.Signals[i].Bits = 24 // room for the artefact
	}
	return write(to, info, columns)
}

// rms measures a signal about the mean of each stretch of n samples, so that wander does not count.
func rms(x []float32, n int) float64 {
	var squares, count float64
	for stretch := range slices.Chunk(slices.DeleteFunc(slices.Clone(x), dsp.IsGap), max(n, 1)) {
		dsp.Scale(stretch, stretch, 1, -dsp.Mean(stretch))
		squares, count = squares+float64(dsp.SumSquares(stretch)), count+float64(len(stretch))
	}
	return math.Sqrt(squares / max(count, 1))
}
