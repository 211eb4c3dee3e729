package timeline

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/ecgflow/ecgflow/internal/device/wire"
)

// rig plays a device against a timeline, in made-up time.
type rig struct {
	*Timeline
	Out  wire.Rows
	tick float64
}

func newRig(rate float64, stamped, follow bool) *rig {
	r := &rig{}
	r.Timeline = New(wire.Stream{Rate: rate, Names: []string{"ecg"}}, stamped, follow, func(start int64, rows wire.Rows) {
		r.Out.AddMissing(int(start)-len(r.Out.States), 1, wire.Lost)
		r.Out.Values, r.Out.States = append(r.Out.Values, rows.Values...), append(r.Out.States, rows.States...)
	})
	return r
}

func (r *rig) wait(until float64) {
	for ; r.tick < until; r.tick += 0.1 {
		r.Tick(r.tick)
	}
}

// play sends the signal from one time to another in batches, each of which is
// delivered when arrival says.
func (r *rig) play(from, to, rate float64, batch int, signal, arrival func(t float64) float64) {
	rows := wire.Rows{Values: make([]float32, batch), States: make([]wire.State, batch)}
	for n := 0; float64(n+batch) <= math.Round((to-from)*rate); n += batch {
		for i := range rows.Values {
			rows.Values[i] = float32(signal(from + float64(n+i)/rate))
		}
		now := arrival(from + float64(n+batch)/rate)
		r.wait(now)
		r.Add(rows, now)
	}
}

func identity(t float64) float64 { return t }

func jitter(seconds float64) func(float64) float64 {
	random, last := rand.New(rand.NewPCG(1, 2)), 0.0
	return func(t float64) float64 {
		last = max(last, t+seconds*random.ExpFloat64())
		return last
	}
}

// seconds sums the time that the output spends in a state.
func (r *rig) seconds(state wire.State) (total float64) {
	for _, s := range r.Out.States {
		if s == state {
			total += 1 / r.rate
		}
	}
	return total
}

// worstOffset is for a signal whose value is the time at which it was taken.
func (r *rig) worstOffset(from float64) (worst float64) {
	for i := int(from * r.rate); i < len(r.Out.States); i++ {
		if r.Out.States[i] == wire.Good {
			worst = max(worst, math.Abs(float64(r.Out.Values[i])-float64(i)/r.rate))
		}
	}
	return worst
}

func TestDriftIsFollowedForADay(t *testing.T) {
	// The loop works in seconds, so a low rate tests it as well and costs less.
	const rate, batch, hour = 5, 3, 3600
	hours := 24
	if testing.Short() {
		hours = 2
	}
	for _, drift := range []float64{-0.02, 0.02} {
		r, arrival, now := newRig(rate, true, true), jitter(0.04), 0.0
		for h := range hours {
			actual := rate * (1 + drift + 0.001*math.Sin(float64(h))) // warming and cooling
			end := now + batch*math.Round(hour*actual/batch)/actual
			r.play(now, end, actual, batch, identity, arrival)
			now = end
		}
		offset, lost := r.worstOffset(180), r.seconds(wire.Lost)
		if wrong, _ := r.Mismatch(); offset > 0.1 || lost > 0.2 || math.Abs(r.seconds(wire.Good)-now) > 2 || wrong != 0 {
			t.Errorf("drift %g: off by up to %.3f s, %.1f s lost, %.0f of %.0f s out", drift, offset, lost, r.seconds(wire.Good), now)
		}
	}
}

func TestResamplingKeepsTheECGBand(t *testing.T) {
	r := newRig(130, true, true)
	r.play(0, 100, 132, 73, func(t float64) float64 { return math.Sin(2 * math.Pi * 37 * t) }, identity)
	var squares float64
	for _, v := range r.Out.Values[30*130 : 90*130] {
		squares += float64(v * v)
	}
	if gain := math.Sqrt(2 * squares / (60 * 130)); math.Abs(gain-1) > 0.02 {
		t.Errorf("gain at 37 Hz is %.3f", gain)
	}
}

func TestSamplesPassUnchanged(t *testing.T) {
	for name, c := range map[string]struct {
		follow  bool
		arrival func(float64) float64
	}{
		"not following": {false, func(t float64) float64 { return t / 1.001 }},
		"fast replay":   {true, func(t float64) float64 { return t / 3 }},
	} {
		r := newRig(250, false, c.follow)
		r.play(0, 120, 250, 5, identity, c.arrival)
		r.Break()
		if len(r.Out.Values) != 120*250 {
			t.Fatalf("%s: %d samples", name, len(r.Out.Values))
		}
		for i, v := range r.Out.Values {
			if v != float32(float64(i)/250) {
				t.Fatalf("%s: sample %d is %g", name, i, v)
			}
		}
	}
}

func TestInterruptions(t *testing.T) {
	for name, c := range map[string]struct {
		seconds, lost      float64
		buffered, reopened bool
	}{
		"short stall":    {seconds: 1.5, buffered: true},
		"long stall":     {seconds: 5, buffered: true},
		"unnoticed loss": {seconds: 0.8, lost: 0.8},
		"long loss":      {seconds: 9, lost: 9},
		"reconnection":   {seconds: 40, lost: 40, reopened: true},
		"brief break":    {seconds: 0, lost: 0.004, reopened: true},
	} {
		r := newRig(250, false, true)
		r.play(0, 30, 250, 5, identity, identity)
		if c.reopened {
			r.Break()
		}
		back := 30 + c.seconds
		if c.buffered {
			r.play(30, back, 250, 5, identity, func(float64) float64 { return back })
		}
		r.play(back, 100, 250, 5, identity, identity)
		if lost := r.seconds(wire.Lost); math.Abs(lost-c.lost) > 0.05*c.lost || r.worstOffset(0) > 0.02 {
			t.Errorf("%s: %.3f s lost, want %g; off by up to %.3f s", name, lost, c.lost, r.worstOffset(0))
		}
	}
}

func TestUnstatedRateIsMeasured(t *testing.T) {
	r := newRig(0, false, true)
	off := wire.Rows{}
	off.AddMissing(16, 1, wire.LeadOff)
	for now := 0.05; now < 10; now += 0.05 {
		r.wait(now)
		r.Add(off, now)
	}
	r.play(10, 200, 192, 4, identity, jitter(0.005))
	r.play(200, 400, 190, 4, identity, jitter(0.005))
	if r.rate != 250 || math.Abs(r.seconds(wire.LeadOff)-10) > 0.1 || r.seconds(wire.Lost) > 0.1 || r.worstOffset(0) > 0.25 || r.worstOffset(350) > 0.02 {
		t.Errorf("%.2f s off, %.2f s lost, off by up to %.3f s and lately %.3f s", r.seconds(wire.LeadOff), r.seconds(wire.Lost), r.worstOffset(0), r.worstOffset(350))
	}
}

func TestRateIsNotMeasuredOnStaleDataOrAcrossARestart(t *testing.T) {
	for name, silence := range map[string]float64{"stale": 0, "restart": 1.7} {
		r := newRig(0, false, true)
		r.play(9, 10, 192, 32, identity, func(t float64) float64 { return 10 + t/1e4 })
		r.play(10+silence, 30, 192, 4, identity, identity)
		if offset := r.worstOffset(0); offset > 0.02 || r.seconds(wire.Good) < 18 {
			t.Errorf("%s: off by up to %.3f s in %.0f s", name, offset, r.seconds(wire.Good))
		}
	}
}

func TestWrongRateIsReportedAndFollowed(t *testing.T) {
	for _, actual := range []float64{62.5, 125, 200, 235, 266, 360, 500} {
		r, arrival := newRig(250, false, true), jitter(0.01)
		r.play(0, 12, actual, 2, identity, arrival)
		if got, followed := r.Mismatch(); math.Abs(got/actual-1) > 0.02 || !followed {
			t.Errorf("measured %g Hz, want %g; followed: %v", got, actual, followed)
		}
		from := len(r.Out.States) + 250
		r.play(12, 120, actual, 2, identity, arrival)
		last := len(r.Out.States) - 1
		if pace := float64(r.Out.Values[last]-r.Out.Values[from]) * 250 / float64(last-from); slices.Contains(r.Out.States[from:], wire.Lost) || !(math.Abs(pace-1) < 0.005) {
			t.Errorf("%g Hz: %.1f s are lost, and a second lasts %.3f s", actual, r.seconds(wire.Lost), pace)
		}
		r.play(120, 135, 250, 2, identity, arrival)
		if got, _ := r.Mismatch(); got != 0 {
			t.Errorf("back from %g Hz, still %g", actual, got)
		}
	}
}

func TestWrongRateThatIsNotFollowedIsReported(t *testing.T) {
	for actual, follow := range map[float64]bool{1000: true, 25: true, 200: false} {
		r := newRig(250, false, follow)
		r.play(0, 12, actual, 1, identity, identity)
		if got, followed := r.Mismatch(); math.Abs(got/actual-1) > 0.02 || followed {
			t.Errorf("measured %g Hz, want %g; followed: %v", got, actual, followed)
		}
	}
}

func TestNeitherLossNorJitterIsTakenForAnotherRate(t *testing.T) {
	r := newRig(250, false, true)
	for from := 0.0; from < 120; from += 4 {
		r.play(from, from+3.2, 250, 5, identity, identity)
	}
	if got, followed := r.Mismatch(); got == 0 || followed || r.worstOffset(0) > 0.02 {
		t.Errorf("0.8 s lost in every 4: measured %g Hz, followed: %v, off by up to %.3f s", got, followed, r.worstOffset(0))
	}
	r = newRig(50, false, true)
	arrival := jitter(0.04)
	for from := 0.0; from < 2*3600; from += 4 {
		r.play(from, from+4, 50, 5, identity, arrival)
		if got, _ := r.Mismatch(); got != 0 {
			t.Fatalf("jitter is taken for %g Hz at second %g", got, from)
		}
	}
}

func TestBeatsFollowTheClockAndBreakAtLoss(t *testing.T) {
	const day, lostFrom, lostTo = 86400, 5000, 5002
	random := rand.New(rand.NewPCG(3, 4))
	var clock Beats
	var beats []Beat
	var truth []float64
	next, rr := 0.8, 0.8
	for now := 1.0; now < day; now++ {
		var intervals []float64
		for ; next <= now; next += rr {
			if now < lostFrom || now >= lostTo {
				intervals, truth = append(intervals, rr*1.0005), append(truth, next)
			}
			rr = 0.5 + 0.7*random.Float64()
		}
		beats = clock.Add(beats, intervals, now+0.05*random.Float64())
	}
	var breaks []int
	for i, b := range beats {
		if b.RR == 0 {
			breaks = append(breaks, i)
		}
		if math.Abs(b.T-truth[i]) > 1 {
			t.Fatalf("the beat at %g is put at %g", truth[i], b.T)
		}
	}
	if want := []int{0, slices.IndexFunc(truth, func(t float64) bool { return t > lostFrom })}; !slices.Equal(breaks, want) {
		t.Errorf("breaks at beats %v, want %v", breaks, want)
	}
}

// FuzzTimeline takes each three bytes as a wait, a count of rows and their state.
func FuzzTimeline(f *testing.F) {
	f.Add([]byte{1, 5, 0, 1, 5, 0, 90, 200, 0, 0, 9, 2, 70, 9, 3, 80, 9, 0, 1, 1, 1}, true)
	f.Add([]byte{1, 5, 0, 60, 200, 0, 1, 9, 2, 100, 9, 0, 100, 9, 0, 100, 90, 0}, false)
	f.Fuzz(func(t *testing.T, script []byte, clocked bool) {
		stream, end, now := wire.Stream{Names: []string{"ecg"}}, int64(0), 0.0
		if clocked {
			stream.Rate = 100
		}
		line := New(stream, false, true, func(start int64, rows wire.Rows) {
			if start < end || len(rows.Values) != len(rows.States) {
				t.Fatalf("%d values in %d rows from %d, after %d", len(rows.Values), len(rows.States), start, end)
			}
			end = start + int64(len(rows.States))
			for i, v := range rows.Values {
				if (v == 1) != (rows.States[i] == wire.Good) {
					t.Fatalf("%g in state %d, from a level of 1", v, rows.States[i])
				}
			}
		})
		for ; len(script) >= 3; script = script[3:] {
			now += math.Pow(float64(script[0])/40, 2)
			line.Tick(now)
			var rows wire.Rows
			switch n, state := int(script[1]), wire.State(script[2]%4); state {
			case wire.Good:
				rows = wire.Rows{Values: slices.Repeat([]float32{1}, n), States: make([]wire.State, n)}
			case wire.Lost, wire.LeadOff:
				rows.AddMissing(n, 1, state)
			default:
				line.Break()
			}
			line.Add(rows, now)
		}
	})
}
