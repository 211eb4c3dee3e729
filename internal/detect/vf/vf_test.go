package vf

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/ecgflow/ecgflow/internal/synth"
	vfmodel "github.com/ecgflow/ecgflow/models/vf"
)

// track feeds runs of evidence, given as pairs of seconds and log odds (NaN for
// lost signal), and returns the closed episodes.
func track(runs ...[2]float64) (closed []Episode) {
	var tracker Tracker
	now, until := 0.0, 0.0
	for _, run := range runs {
		e := Evidence{LogOdds: run[1], Lasting: run[1]}
		if math.IsNaN(run[1]) {
			e = Evidence{Lost: true}
		}
		for until += run[0]; now+StepSeconds/2 < until; {
			now += StepSeconds
			if episode, changed := tracker.Add(now, e); changed && !episode.Open {
				closed = append(closed, episode)
			}
		}
	}
	if episode, wasOpen := tracker.Finish(now); wasOpen {
		closed = append(closed, episode)
	}
	return closed
}

func TestTracker(t *testing.T) {
	lost := math.NaN()
	for name, c := range map[string]struct {
		runs [][2]float64
		want []Episode
	}{
		"one window is not enough":        {[][2]float64{{8, -5}, {0.8, 5}, {8, -5}}, nil},
		"artefact alone opens nothing":    {[][2]float64{{600, 0.3}}, nil},
		"weak evidence adds up":           {[][2]float64{{8, -5}, {16, 2}, {16, -5}}, []Episode{{Start: 6, End: 24}}},
		"short runs stay apart":           {[][2]float64{{8, -5}, {4, 5}, {4, -5}, {4, 5}, {8, -5}}, []Episode{{Start: 6, End: 12}, {Start: 14, End: 20}}},
		"an old VF outlasts handling":     {[][2]float64{{40, 5}, {8, -2}, {16, 0}, {8, 5}, {16, -5}}, []Episode{{End: 72}}},
		"noise does not end a young VF":   {[][2]float64{{8, 5}, {24, -0.3}, {8, 5}, {16, -5}}, []Episode{{End: 40}}},
		"lost signal cuts":                {[][2]float64{{16, 5}, {16, lost}, {16, -5}}, []Episode{{End: 16, Cut: true}}},
		"VF lasts through artefact":       {[][2]float64{{40, 5}, {600, -0.2}, {16, -5}}, []Episode{{End: 640}}},
		"endless doubt cuts":              {[][2]float64{{40, 5}, {320, -2}, {16, -5}}, []Episode{{End: 40, Cut: true}}},
		"the stream's end cuts":           {[][2]float64{{8, -5}, {8, 5}}, []Episode{{Start: 6, End: 16, Cut: true}}},
		"loss before the end is left out": {[][2]float64{{16, 5}, {4, lost}}, []Episode{{End: 16, Cut: true}}},
	} {
		got := track(c.runs...)
		if !slices.EqualFunc(got, c.want, func(a, b Episode) bool {
			return math.Abs(a.Start-b.Start) < 1.5 && math.Abs(a.End-b.End) < 1.5 && a.Cut == b.Cut
		}) {
			t.Errorf("%s: got %+v, want %+v", name, got, c.want)
		}
	}
}

func TestRapidVTProlongsVFButDoesNotStartIt(t *testing.T) {
	var tracker Tracker
	var last Episode
	now := 0.0
	feed := func(seconds float64, e Evidence) Episode {
		for end := now + seconds; now < end; now += StepSeconds {
			last, _ = tracker.Add(now, e)
		}
		return last
	}
	rapidVT := Evidence{LogOdds: -5, Lasting: 5}
	if e := feed(60, rapidVT); e.Open {
		t.Errorf("VT opened %+v", e)
	}
	feed(40, Evidence{LogOdds: 5, Lasting: 5})
	if e := feed(120, rapidVT); !e.Open || e.End < now-3 {
		t.Errorf("at %g s, VT after VF left %+v", now, e)
	}
}

func TestAPulseHoldsBackOnlyADoubtfulVF(t *testing.T) {
	stepsToOpen := func(logOdds float64, pulseSteps int) int {
		var tracker Tracker
		for step := 1; step < 100; step++ {
			if episode, _ := tracker.Add(float64(step)*StepSeconds, Evidence{LogOdds: logOdds, Pulse: step <= pulseSteps}); episode.Open {
				return step
			}
		}
		return 0
	}
	if with, without := stepsToOpen(5, 100), stepsToOpen(5, 0); with != without {
		t.Errorf("a clear VF opens after %d steps with a pulse, and %d without", with, without)
	}
	if step := stepsToOpen(3, 20); step != 21 {
		t.Errorf("a doubtful VF opens at step %d, and the pulse was gone at step 21", step)
	}
}

// player streams a minute of one lead at 360 Hz through the whole detector, in blocks of 200 ms.
type player struct {
	x       []float32
	stream  *Stream
	judge   *Judge
	tracker Tracker
	// suspicious counts the windows that passed the gate.
	suspicious int
}

const playerRate, playerSeconds = 360, 60

func newPlayer(t testing.TB, rhythm synth.Rhythm) *player {
	r, err := synth.Generate(synth.Config{Rate: playerRate, Script: []synth.Segment{{Rhythm: rhythm, Seconds: playerSeconds}}})
	if err != nil {
		t.Fatal(err)
	}
	network, err := LoadNetwork(vfmodel.Model())
	if err != nil {
		t.Fatal(err)
	}
	stream, err := NewFraming(RateHz, WindowSteps).NewStream(playerRate, 1)
	if err != nil {
		t.Fatal(err)
	}
	return &player{x: r.Columns[0], stream: stream, judge: NewJudge(network, 1)}
}

func (p *player) play() {
	for block := range slices.Chunk(p.x, playerRate/5) {
		p.stream.Write([][]float32{block}, func(end float64, windows []Window) {
			evidence := p.judge.Weigh(windows, p.tracker.Watching())
			if !evidence.Lost && evidence.LogOdds != gatedLogOdds {
				p.suspicious++
			}
			p.tracker.Add(end, evidence)
		})
	}
}

func TestStepsEndAtTheSameSamplesWhereverTheInputBegins(t *testing.T) {
	for _, rate := range []float64{130, 256, 360} {
		const samples = 4000
		ends := func(first int) (ends []int) {
			stream, err := NewFraming(100, WindowSteps).NewStream(rate, 1)
			if err != nil {
				t.Fatal(err)
			}
			stream.StartAt(float64(first) / rate)
			stream.Write([][]float32{make([]float32, samples-first)}, func(float64, []Window) {
				ends = append(ends, first+int(math.Round(stream.Seconds()*rate)))
			})
			return ends
		}
		whole := ends(0)
		for first := 1; first < 900; first++ {
			want := slices.DeleteFunc(slices.Clone(whole), func(end int) bool { return end <= first })
			if got := ends(first); !slices.Equal(got, want) {
				t.Fatalf("at %g Hz from sample %d, steps end at %v, want %v", rate, first, got, want)
			}
		}
	}
}

func TestSinusRhythmAndWhiteNoiseSpareTheNetwork(t *testing.T) {
	sinus, hiss, vf := newPlayer(t, synth.Sinus), newPlayer(t, synth.Sinus), newPlayer(t, synth.VF)
	random := rand.New(rand.NewPCG(1, 1))
	for i := range hiss.x {
		hiss.x[i] = float32(random.NormFloat64())
	}
	for _, p := range []*player{sinus, hiss, vf} {
		p.play()
	}
	if sinus.suspicious > 2 || hiss.suspicious > 2 || vf.suspicious < 70 {
		t.Errorf("of 75 windows the network saw %d in sinus rhythm, %d in noise and %d in VF", sinus.suspicious, hiss.suspicious, vf.suspicious)
	}
}

func TestOrdinaryRhythmAllocatesNothing(t *testing.T) {
	if allocations := testing.AllocsPerRun(3, newPlayer(t, synth.Sinus).play); allocations > 0 {
		t.Errorf("%g allocations a minute", allocations)
	}
}

func BenchmarkDetector(b *testing.B) {
	for _, rhythm := range []synth.Rhythm{synth.Sinus, synth.VF} {
		b.Run(string(rhythm), func(b *testing.B) {
			p := newPlayer(b, rhythm)
			for b.Loop() {
				p.play()
			}
			b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(b.N*playerSeconds), "µs/s")
		})
	}
}
