package fault

import (
	"context"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ecgflow/ecgflow"
	"github.com/ecgflow/ecgflow/configs"
	"github.com/ecgflow/ecgflow/internal/synth"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// Times are seconds of a fake clock.
const (
	rate      = 250 // hertz
	block     = 0.2
	arrestAt  = 40
	deadline  = arrestAt + 20
	runLength = arrestAt + 70
	// handOver is how long the pager may show nothing between one alarm and the next.
	handOver = 4
)

// link is the state of the way from a sensor to the engine, which faults change for each block.
type link struct {
	lost, reopen, panics bool
	share                float64       // of the block's samples that arrive
	indexShift           int64         // samples
	clockShift           time.Duration // of the stream's start
}

// A fault spoils the block that is due t seconds after the fault began.
type fault struct {
	name        string
	from, until float64
	spoil       func(l *link, t float64)
}

func every(period, t float64) float64 { return t - period*float64(int(t/period)) }

func randomFault(random *rand.Rand) fault {
	between := func(low, high float64) float64 { return low + (high-low)*random.Float64() }
	period, length := between(2, 12), between(0.2, 1.8)
	shift := time.Duration(between(-2, 2) * float64(time.Hour))
	faults := []fault{
		{name: "gaps", spoil: func(l *link, t float64) { l.lost = l.lost || every(period, t) < length }},
		{name: "silence", spoil: func(l *link, t float64) { l.lost = l.lost || t < 2*period }},
		{name: "slow device", spoil: func(l *link, _ float64) { l.share = 1 - length/4 }},
		{name: "clock step", spoil: func(l *link, _ float64) { l.clockShift += shift }},
		{name: "start in every block", spoil: func(l *link, _ float64) { l.reopen = true }},
		{name: "index ahead", spoil: func(l *link, t float64) {
			if t < length {
				l.indexShift += 1800 * rate
			}
		}},
		{name: "index back", spoil: func(l *link, _ float64) { l.indexShift -= int64(5 * period * rate) }},
		{name: "reconnects", spoil: func(l *link, t float64) {
			l.lost, l.reopen = l.lost || every(period, t) < length, l.reopen || every(period, t) < length
		}},
		{name: "panics", spoil: func(l *link, t float64) { l.panics = l.panics || every(period, t) < block }},
	}
	f := faults[random.IntN(len(faults))]
	f.from = between(5, arrestAt+10)
	f.until = f.from + between(1, 2*runLength)
	return f
}

// trial is one patient behind a faulty link, watched by the config monitor.
type trial struct {
	signal []float32
	faults []fault
	began  time.Time

	mutex    sync.Mutex
	panics   bool
	lastSent time.Time
	steps    []arrival
}

type arrival struct {
	ecg.Alert
	at, silentFor float64
}

func (a arrival) String() string { return fmt.Sprintf("%.1f %s %s", a.at, a.Alarm, a.State) }

func (tr *trial) Close() error { return nil }

func (tr *trial) Deliver(_ context.Context, _ *ecg.Patient, alert ecg.Alert) error {
	tr.mutex.Lock()
	defer tr.mutex.Unlock()
	tr.steps = append(tr.steps, arrival{alert, time.Since(tr.began).Seconds(), time.Since(tr.lastSent).Seconds()})
	return nil
}

func (tr *trial) play(_ context.Context, _ *struct{}, host *pipeline.Host) (err error) {
	var feed *pipeline.Feed
	var first int64 // the sample at which the feed was opened
	var clockShift time.Duration
	var reopen bool
	const size = int64(block * rate)
	for at := int64(0); at+size <= int64(len(tr.signal)) && err == nil; at += size {
		time.Sleep(time.Duration(block * float64(time.Second)))
		l, now := link{share: 1}, float64(at)/rate
		for _, f := range tr.faults {
			if now >= f.from && now < f.until {
				f.spoil(&l, now-f.from)
			}
		}
		if reopen = reopen || l.reopen || l.clockShift != clockShift; l.lost {
			continue
		}
		if feed == nil || reopen {
			if feed != nil {
				feed.Close()
			}
			first, clockShift, reopen = at, l.clockShift, false
			if feed, err = host.Open(pipeline.FeedOptions{Patient: "bed", Live: true, Start: time.Now().Add(clockShift),
				Formats: []ecg.Format{{Kind: ecg.Signal, Rate: rate, Leads: []string{"II"}}}}); err != nil {
				return err
			}
		}
		samples := make([]float32, int(l.share*float64(size)))
		for i := range samples {
			samples[i] = tr.signal[at+int64(float64(i)/l.share)]
		}
		tr.mutex.Lock()
		tr.panics, tr.lastSent = l.panics, time.Now()
		tr.mutex.Unlock()
		err = feed.Write(0, max(0, at-first+l.indexShift), [][]float32{samples})
	}
	return err
}

// relay passes the signal on to all detectors, or panics.
type relay struct {
	pipeline.Base
	trial *trial
	out   *pipeline.Output
}

func (r relay) Block(b *ecg.Block) {
	r.trial.mutex.Lock()
	defer r.trial.mutex.Unlock()
	if r.trial.panics {
		panic("a bug")
	}
	copy(r.out.Extend(b.Start, b.Len())[0], b.Columns[0])
}

func runTrial(t *testing.T, seed uint64, script []synth.Segment, faults []fault) []arrival {
	recording, err := synth.Generate(synth.Config{Rate: rate, Seed: seed, Script: script})
	if err != nil {
		t.Fatal(err)
	}
	tr := &trial{signal: recording.Columns[0], faults: faults}
	config, err := configs.Find("monitor")
	if err != nil {
		t.Fatal(err)
	}
	config.Set = []string{"sources.ecg=null", "sources.sensor={type: faulty}", "operators.ecg={type: relay, inputs: [sensor]}",
		"sinks.screen={type: noting}", "alerts={store: none, repeat: 0}", "runtime.workers=1"}
	graph, err := pipeline.Load(append(ecgflow.Components(),
		pipeline.DefineSource(pipeline.Spec{Type: "faulty", Makes: ecg.Signal}, tr.play),
		pipeline.DefineOperator(pipeline.Spec{Type: "relay", Needs: ecg.Signal, Makes: ecg.Signal}, func(_ *struct{}, env *pipeline.Env) (pipeline.Operator, error) {
			return relay{trial: tr, out: env.Output(*env.Format(ecg.Signal))}, nil
		}),
		pipeline.DefineAlertSink(pipeline.Spec{Type: "noting"}, func(*struct{}, *pipeline.Host) (pipeline.AlertSink, error) { return tr, nil }),
	), config)
	if err != nil {
		t.Fatal(err)
	}
	synctest.Test(t, func(t *testing.T) {
		tr.began = time.Now()
		err := pipeline.New(graph, pipeline.Options{Logger: slog.New(slog.DiscardHandler)}).Run(t.Context())
		if err != nil && !strings.Contains(err.Error(), "a bug") {
			t.Error(err)
		}
	})
	return tr.steps
}

// checkArrest returns what is wrong with the alerts of a patient who arrests and does not recover.
func checkArrest(steps []arrival) string {
	// operator_failed is left out, since it does not say that the patient needs anyone.
	counts := []string{ecg.VF, ecg.VT, ecg.Asystole, ecg.NoBeats, ecg.NoData, ecg.LeadOff, ecg.Noise, "unwatched"}
	open, quietSince := map[string]arrival{}, 0.0
	for _, step := range append(slices.Clone(steps), arrival{at: runLength}) {
		if len(open) == 0 && step.at > deadline && (quietSince <= arrestAt || step.at-quietSince > handOver) {
			return fmt.Sprintf("no alarm was firing from %.1f to %.1f s", quietSince, step.at)
		}
		switch fired := open[step.ID]; {
		case !slices.Contains(counts, step.Alarm):
		case step.State == ecg.Firing:
			open[step.ID] = step
		case fired.at > arrestAt && slices.Contains([]string{ecg.VF, ecg.Asystole}, step.Alarm):
			return fmt.Sprintf("%v, though the arrest lasts", step)
		case step.Alarm == "unwatched" && step.at > deadline:
			return fmt.Sprintf("%v, though there is no heart rate", step)
		case step.Alarm == ecg.NoData && step.silentFor > 5:
			return fmt.Sprintf("%v, though the source is silent", step)
		default:
			delete(open, step.ID)
			quietSince = step.at
		}
	}
	return ""
}

func arresting(rhythm synth.Rhythm) []synth.Segment {
	return []synth.Segment{{Rhythm: synth.Sinus, Seconds: arrestAt}, {Rhythm: rhythm, Seconds: runLength - arrestAt}}
}

func TestAnArrestBehindRandomFaultsRaisesAnAlarm(t *testing.T) {
	for seed := range uint64(120) {
		random := rand.New(rand.NewPCG(seed, 14))
		rhythm := []synth.Rhythm{synth.VF, synth.Asystole}[seed%2]
		var faults []fault
		var names []string
		for range 1 + random.IntN(4) {
			f := randomFault(random)
			faults, names = append(faults, f), append(names, fmt.Sprintf("%s %.0f-%.0f", f.name, f.from, f.until))
		}
		steps := runTrial(t, seed, arresting(rhythm), faults)
		if wrong := checkArrest(steps); wrong != "" {
			t.Errorf("seed %d, %s with %q: %s\n%v", seed, rhythm, names, wrong, steps)
		}
	}
}

func TestAnArrestBehindEachKnownFaultRaisesAnAlarm(t *testing.T) {
	for name, spoil := range map[string]func(*link, float64){
		"0.8 s lost in every 4 s":    func(l *link, t float64) { l.lost = every(4, t) < 0.8 },
		"200 Hz in place of 250":     func(l *link, _ float64) { l.share = 0.8 },
		"a new start in every block": func(l *link, _ float64) { l.reopen = true },
	} {
		for _, rhythm := range []synth.Rhythm{synth.VF, synth.Asystole} {
			steps := runTrial(t, 1, arresting(rhythm), []fault{{until: runLength, spoil: spoil}})
			if wrong := checkArrest(steps); wrong != "" {
				t.Errorf("%s with %s: %s\n%v", rhythm, name, wrong, steps)
			}
		}
	}
}

func TestAWatchedOrAlarmedPatientIsNotCalledUnwatched(t *testing.T) {
	outage := fault{from: 30, until: 60, spoil: func(l *link, _ float64) { l.lost = true }}
	for _, middle := range []synth.Rhythm{synth.Sinus, synth.AF, synth.Bigeminy, synth.CompleteBlock, synth.VF, synth.Asystole, synth.LeadOff, synth.Gap} {
		script := []synth.Segment{{Rhythm: synth.Sinus, Seconds: 30}, {Rhythm: middle, Seconds: 30}, {Rhythm: synth.Sinus, Seconds: 50}}
		var faults []fault
		if middle == synth.Sinus {
			faults = append(faults, outage)
		}
		if steps := runTrial(t, 2, script, faults); slices.ContainsFunc(steps, func(a arrival) bool { return a.Alarm == "unwatched" }) {
			t.Errorf("%s: %v", middle, steps)
		}
	}
}

func TestAPatientIsWatchedAgainOnceTheFaultEnds(t *testing.T) {
	steps := runTrial(t, 3, []synth.Segment{{Rhythm: synth.Sinus, Seconds: 90}}, []fault{{from: 20, until: 50, spoil: func(l *link, _ float64) { l.reopen = true }}})
	if len(steps) != 2 || steps[0].Alarm != "unwatched" || steps[0].at > 36 || steps[1].ID != steps[0].ID || steps[1].at < 60 || steps[1].at > 75 {
		t.Errorf("got %v", steps)
	}
}
