package measure

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
	"github.com/ecgflow/ecgflow/pipeline/pipelinetest"
)

const pulseConfig = "operators: {pulse: {type: pulse_rate, inputs: [ecg]}}"

func pulseInput(rate float64, x []float32) pipelinetest.Input {
	format := ecg.Format{Kind: ecg.Pulse, Rate: rate, Leads: []string{"pleth"}}
	return pipelinetest.Input{Streams: []pipelinetest.Stream{{Format: format, Columns: [][]float32{x}}}}
}

// pulseWave simulates 30 s of a wave with a dicrotic bump, on breathing and a large offset.
func pulseWave(bpm, rate, gain float64) []float32 {
	x := make([]float32, int(30*rate))
	for i := range x {
		t := float64(i) / rate
		phase := math.Mod(t*bpm/60, 1)
		shape := 25*phase*phase*math.Exp(2-phase/0.1) + 0.15*math.Exp(-math.Pow((phase-0.55)/0.08, 2))
		x[i] = float32(50000 + gain*(shape+0.5*math.Sin(t)))
	}
	return x
}

func TestPulseRateAtAnyRateAndPolarity(t *testing.T) {
	for _, c := range []struct{ bpm, rate, gain float64 }{{45, 250, 100}, {72, 25, -100}, {120, 135.1, 1e4}, {190, 500, -30}} {
		got := figures(pipelinetest.RunAnyBlocks(t, Components(), pulseConfig, pulseInput(c.rate, pulseWave(c.bpm, c.rate, c.gain))))
		for i := range 4 {
			near(t, got, "pulse_rate", i, c.bpm, 0.01)
		}
	}
}

func TestAWeakPulseLeavesTheRateAloneAndDroppedOnesGiveNone(t *testing.T) {
	for size, want := range map[float32]int{0.5: 3, 0.3: 3, 0.2: 3, 0: 1} {
		x := make([]float32, 2000)
		for i := range x {
			x[i] = float32(math.Exp(-math.Pow(float64(i%50-25)/6, 2)))
		}
		dsp.Scale(x[1200:1250], x[1200:1250], size, 0)
		dsp.Scale(x[1350:1400], x[1350:1400], size, 0)
		for i := 1; i < len(x); i++ {
			x[i] += 0.9 * x[i-1] // it falls more slowly than it rises
		}
		got := figures(pipelinetest.Run(t, Components(), pulseConfig, pulseInput(100, x)))
		if len(got["pulse_rate"]) != want {
			t.Errorf("a pulse of size %g gives %v, want %d rates", size, got, want)
		}
		for i := range want {
			near(t, got, "pulse_rate", i, 120, 0.01)
		}
	}
}

func TestNoPulseRateWithoutAPulse(t *testing.T) {
	random, noise := rand.New(rand.NewPCG(1, 2)), make([]float32, 60000)
	for i := range noise {
		noise[i] = float32(random.NormFloat64())
	}
	broken := pulseWave(70, 100, 100)
	broken[900], broken[1800], broken[2700] = dsp.NaN(), dsp.NaN(), dsp.NaN()
	for name, x := range map[string][]float32{"noise": noise, "flat": dsp.Repeat(nil, 7, 3000), "gaps": broken} {
		if got := figures(pipelinetest.Run(t, Components(), pulseConfig, pulseInput(100, x))); len(got) > 0 {
			t.Errorf("%s gives %v", name, got)
		}
	}
}
