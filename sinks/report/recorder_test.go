package report

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/ecgflow/ecgflow/internal/rhythm"
	"github.com/ecgflow/ecgflow/internal/synth"
	"github.com/ecgflow/ecgflow/internal/view"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// A rig tells a recorder exactly what a test wants it to hear.
type rig struct {
	*recorder
	format  *ecg.Format
	periods []*period
	now     float64
	// sample gives the signal, and events what becomes known as a second begins.
	sample func(lead int, t float64) float32
	events func(second float64) []ecg.Event
}

func newRig(format *ecg.Format, every pipeline.Seconds) *rig {
	r := &rig{format: format, sample: func(int, float64) float32 { return 0 }, events: steadyBeats}
	r.recorder = &recorder{
		settings: &settings{Schedule: schedule{Every: every}, Strips: 3, Page: true}, patient: &ecg.Patient{ID: "test"},
		analysis: fullAnalysis(),
		deliver:  func(p *period) error { r.periods = append(r.periods, p); return nil },
	}
	begin := &pipeline.Record{Begin: true}
	if format != nil {
		begin.Formats = []*ecg.Format{format}
	}
	r.take(begin)
	return r
}

// fullAnalysis looks for every rhythm, as the config holter does.
func fullAnalysis() analysis {
	a := analysis{quality: true, sourceLabels: true, operatorLabels: true}
	for _, e := range rhythm.BuiltIn() {
		s := search{ecg.Rhythm{Name: e.Name}, ecg.Beats}
		if e.Name == ecg.VF {
			s.needs = ecg.Signal
		}
		a.searches = append(a.searches, s)
	}
	return a
}

func oneLead() *ecg.Format {
	return &ecg.Format{Kind: ecg.Signal, Rate: 100, Leads: []string{"II"}, Unit: "mV"}
}

// steadyBeats come in the middle of every second, and every tenth is ventricular.
func steadyBeats(second float64) []ecg.Event {
	beat := ecg.Beat{T: second + 0.5, RR: min(second, 1), Label: 'N'}
	if int(second)%10 == 9 {
		beat.Label = 'V'
	}
	return []ecg.Event{beat}
}

func (r *rig) playUntil(t float64) {
	for ; r.now < t; r.now++ {
		if f := r.format; f != nil {
			block := &ecg.Block{Format: f, Start: int64(f.Count(r.now))}
			for lead := range f.Leads {
				column := make([]float32, f.Count(r.now+1)-f.Count(r.now))
				for i := range column {
					column[i] = r.sample(lead, block.Time(i))
				}
				block.Columns = append(block.Columns, column)
			}
			r.take(&pipeline.Record{Block: block, Now: r.now + 1})
		}
		for _, event := range r.events(r.now) {
			r.take(&pipeline.Record{Event: event, Now: r.now + 1})
		}
	}
}

func (r *rig) tell(at float64, events ...ecg.Event) {
	r.playUntil(at)
	for _, event := range events {
		r.take(&pipeline.Record{Event: event, Now: r.now})
	}
}

func (r *rig) end(t *testing.T, at float64) (*summary, string) {
	t.Helper()
	r.playUntil(at)
	r.take(&pipeline.Record{End: true, Now: r.now})
	p, page := r.periods[len(r.periods)-1], &strings.Builder{}
	s := summarize(p)
	if err := writePage(page, p, s); err != nil {
		t.Fatal(err)
	}
	for _, wrong := range []string{"NaN", "Inf", "ZgotmplZ", "%!", "9223372036"} {
		if strings.Contains(page.String(), wrong) {
			t.Errorf("the page holds %s", wrong)
		}
	}
	return s, page.String()
}

func expect(t *testing.T, what string, got figure, want float64) {
	t.Helper()
	if math.IsNaN(want) == got.measured() || math.Abs(float64(got)-want) > 1e-6 {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

func TestUnreadableTimeIsLeftOutThoughItIsToldLate(t *testing.T) {
	r := newRig(oneLead(), 0)
	r.tell(250, ecg.Episode{Rhythm: ecg.AF, Start: 100, End: 240, Open: true})
	r.tell(330, ecg.Episode{Rhythm: rhythm.Couplet, Start: 320, End: 321}, ecg.Episode{Rhythm: ecg.VT, Start: 325, End: 328})
	r.tell(410, ecg.Episode{Rhythm: ecg.Noise, Start: 300, End: 400})
	r.tell(460, ecg.Episode{Rhythm: ecg.LeadOff, Start: 380, End: 450})
	r.tell(560, ecg.Episode{Rhythm: ecg.AF, Start: 100, End: 500})
	r.tell(820, ecg.Episode{Rhythm: ecg.Noise, Start: 800, End: 810}, ecg.Episode{Rhythm: ecg.VF, Start: 800, End: 820})
	s, page := r.end(t, 1000)

	expect(t, "recorded", s.Recorded, 1000)
	expect(t, "analysable", s.Analysable, 850)
	expect(t, "noise", s.Unreadable[ecg.Noise], 80)
	expect(t, "lead off", s.Unreadable[ecg.LeadOff], 70)
	expect(t, "AF", s.Rhythms[ecg.AF].Seconds, 250)
	expect(t, "AF burden", s.Rhythms[ecg.AF].Burden, 100*250.0/850)
	expect(t, "the hour's AF", s.Hours[0].AF, 100*250.0/850)
	expect(t, "VF, which noise does not hide", s.Rhythms[ecg.VF].Seconds, 20)
	expect(t, "beats found", s.Beats.Detected, 1000)
	expect(t, "beats counted", s.Beats.Total, 830)
	expect(t, "V burden", s.Beats.VBurden, 10)
	expect(t, "mean rate", s.Rate.Mean, 60)
	if c := s.Rhythms[rhythm.Couplet]; c.Episodes != 0 || c.SetAside != 1 || s.Rhythms[ecg.VT].Episodes != 0 {
		t.Errorf("in noise: couplets %+v, VT %+v", c, s.Rhythms[ecg.VT])
	}
	var order []string
	for _, f := range s.Findings {
		order = append(order, f.Kind)
	}
	if got := strings.Join(order, " "); got != "vf af v_beats vt_in_noise unreadable" {
		t.Errorf("the findings are %s", got)
	}
	if links := strings.Count(page, ">strips</a>"); links != len(order) || strings.Count(page, "not a certified medical device") != 1 {
		t.Errorf("%d of %d findings link to strips, or the notice is not there once", links, len(order))
	}
}

func TestStripsShowTheLongestEpisodesWhereTheyBeganAndEnded(t *testing.T) {
	r := newRig(oneLead(), 0)
	r.sample = func(_ int, t float64) float32 { return float32(t) } // so a strip tells its own time
	for i, length := range []float64{40, 900, 50, 300, 45} {
		start := 1000 * float64(i+1)
		r.tell(start+min(length, 100), ecg.Episode{Rhythm: ecg.AF, Start: start, End: start + 30, Open: true})
		r.tell(start+length+60, ecg.Episode{Rhythm: ecg.AF, Start: start, End: start + length})
	}
	r.end(t, 6000)
	examples := r.periods[0].pictures.examples[ecg.AF]
	if len(examples) != 3 {
		t.Fatalf("%d examples", len(examples))
	}
	for i, want := range [][2]float32{{1998, 2896}, {3998, 4296}, {2998, 3046}} {
		e := examples[i]
		if got := [2]float32{e.onset.traces[0][0], e.end.traces[0][0]}; got != want || len(e.onset.beats) != stripSeconds {
			t.Errorf("example %d begins at %v with %d beats, want %v", i, got, len(e.onset.beats), want)
		}
	}
}

func TestSustainedVTIsCriticalThoughAShorterRunHasMoreBeats(t *testing.T) {
	r := newRig(oneLead(), 0)
	r.tell(100, ecg.Episode{Rhythm: ecg.VT, Start: 10, End: 45, Values: map[string]float64{"beats": 65, "rate": 110}},
		ecg.Episode{Rhythm: ecg.VT, Start: 60, End: 85, Values: map[string]float64{"beats": 90, "rate": 214}})
	s, _ := r.end(t, 120)
	if f := s.Findings[0]; f.Urgency != ecg.Critical || f.Text != "2 episodes, 1 sustained; longest 90 beats (25 s) at 214 bpm, at 0:01:00" {
		t.Errorf("the first finding is %+v", f)
	}
}

func TestAnEpisodeIsSharedBetweenPeriods(t *testing.T) {
	r := newRig(oneLead(), 600)
	r.tell(560, ecg.Episode{Rhythm: ecg.AF, Start: 500, End: 540, Open: true})
	r.playUntil(790)
	if len(r.periods) != 1 {
		t.Fatalf("%d reports are out while the stream goes on", len(r.periods))
	}
	r.tell(1400, ecg.Episode{Rhythm: ecg.AF, Start: 500, End: 1350})
	if r.end(t, 1800); len(r.periods) != 3 {
		t.Fatalf("%d reports", len(r.periods))
	}
	for i, seconds := range []float64{100, 600, 150} {
		s := summarize(r.periods[i])
		expect(t, "AF", s.Rhythms[ecg.AF].Seconds, seconds)
		expect(t, "beats", s.Beats.Total, 600)
	}
}

func TestSkippedSamplesAreNoDataAndALongGapEndsTheReport(t *testing.T) {
	r := newRig(oneLead(), 3600)
	r.now = 1e6 // as after a takeover
	r.playUntil(1e6 + 100)
	r.now += 500
	r.playUntil(1e6 + 700)
	r.now = 1e9
	if r.end(t, 1e9+60); len(r.periods) != 2 {
		t.Fatalf("%d reports", len(r.periods))
	}
	s := summarize(r.periods[0])
	expect(t, "recorded", s.Recorded, 700)
	expect(t, "no data", s.Unreadable[ecg.NoData], 500)
	expect(t, "beats", s.Beats.Total, 200)
	expect(t, "the second", summarize(r.periods[1]).Recorded, 60)
}

func TestBeatsAloneOverTwoWeeks(t *testing.T) {
	const day = 24 * 3600
	r := newRig(nil, 0)
	r.patient.Start = time.Date(2026, 3, 1, 9, 30, 0, 0, time.UTC)
	r.events = func(second float64) []ecg.Event {
		if math.Mod(second, 3600) >= 20 {
			r.now += 3600 - 21
			return nil
		}
		return []ecg.Event{ecg.Beat{T: second + 1, RR: min(math.Mod(second, 3600), 1), Label: 'N', Given: true}}
	}
	s, page := r.end(t, 14*day)
	expect(t, "beats", s.Beats.Total, 14*24*20)
	expect(t, "the first hour", s.Hours[1].T, 1800)
	expect(t, "mean rate", s.Rate.Mean, 60)
	if s.Rhythms[ecg.VF] != nil || s.Signal != nil || len(r.periods[0].pictures.rates.cells) > mostCells || s.Unreadable[ecg.NoData] < 13*day {
		t.Errorf("VF %+v, signal %+v, unreadable %v", s.Rhythms[ecg.VF], s.Signal, s.Unreadable)
	}
	for _, want := range []string{"Day by day", "Sun 8 Mar", "beats only, no signal"} {
		if !strings.Contains(page, want) {
			t.Errorf("the page lacks %q", want)
		}
	}
}

func TestRawCountsGetNoCalibration(t *testing.T) {
	format := oneLead()
	format.Unit = ""
	r := newRig(format, 0)
	r.sample = func(_ int, t float64) float32 { return float32(2048 + 900*math.Sin(7*t)) }
	if s, page := r.end(t, 30); s.Signal.Calibrated || strings.Contains(page, "mm/mV") || strings.Contains(page, "0.5 mV") || !strings.Contains(page, "no mV calibration") {
		t.Error("raw counts are shown as millivolts")
	}
}

func TestTheWorstSignalWithEveryFindingStaysUnderFiveMegabytes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	r := newRig(&ecg.Format{Kind: ecg.Signal, Rate: 500, Leads: []string{"a", "b", "c", "d"}, Unit: "mV"}, 0)
	r.sample = func(int, float64) float32 { return 5 * random.Float32() }
	start := 10.0
	for _, k := range rhythm.BuiltIn() {
		for i := 0; i < 4 && !k.Technical(); i, start = i+1, start+12 {
			r.tell(start+10, ecg.Episode{Rhythm: k.Name, Start: start, End: start + 10})
		}
	}
	if _, page := r.end(t, start); len(page) > 5e6 || len(page) < 2e6 {
		t.Errorf("the page has %d bytes", len(page))
	}
}

func TestIntervalsVariabilityAndFWavesAreSummedUp(t *testing.T) {
	r := newRig(oneLead(), 0)
	r.tell(1, ecg.Episode{Rhythm: ecg.Noise, Start: 0, End: 1})
	r.tell(2, ecg.Waves{T: 0.5, Lead: "V1", Values: map[string]float64{"st": 9}})
	for i := range 101 {
		r.tell(float64(i+3), ecg.Waves{T: float64(i + 2), Lead: "II", Values: map[string]float64{"qrs": 90, "qtc_fridericia": 460 + float64(i), "st": -0.1}})
	}
	for i, mean := range []float64{700, 800, 900} {
		at := 300 * float64(i+1)
		r.tell(at+120, ecg.Measurement{Name: "hrv_intervals", T: at, Value: 300}, ecg.Measurement{Name: "hrv_mean_nn", T: at, Value: mean}, ecg.Measurement{Name: "hrv_sdnn", T: at, Value: 30})
	}
	r.tell(1100, ecg.Measurement{Name: "fwave_frequency", T: 1050, Span: 30, Value: 6}, ecg.Episode{Rhythm: ecg.AF, Start: 1000, End: 1060},
		ecg.Episode{Rhythm: fWaves, Start: 1000, End: 1060, Values: map[string]float64{"seconds": 60, "power_3": 1, "power_6": 9, "power_12": 1}})
	s, page := r.end(t, 1200)
	expect(t, "QTc", s.Intervals.Fridericia.Median, 510)
	expect(t, "its 95th percentile", s.Intervals.Fridericia.High, 555)
	expect(t, "ST", s.ST[0].Median, -100)
	expect(t, "SDNN", s.Variability.SDNN, math.Sqrt(30*30+2e4/3))
	expect(t, "SDANN", s.Variability.SDANN, 100)
	expect(t, "RMSSD", s.Variability.RMSSD, math.NaN())
	expect(t, "f-waves", s.FWaves.Frequency, 6)
	if s.Intervals.PR != nil || len(s.ST) != 1 || s.Rhythms[fWaves] != nil {
		t.Errorf("PR %+v, ST %+v, rhythms %v", s.Intervals.PR, s.ST, s.Rhythms)
	}
	for _, want := range []string{"Long QTc", "<h2>QTc", "<h2>ST level", "<h2>f-wave spectrum"} {
		if !strings.Contains(page, want) {
			t.Errorf("the page lacks %q", want)
		}
	}
}

func TestTemplatesCountShapesWhereverTheirPeakIsPut(t *testing.T) {
	format := oneLead()
	format.Rate = 250
	r := newRig(format, 0)
	r.sample = func(_ int, t float64) float32 {
		second, phase := math.Modf(t)
		height := 1.0
		if int(second)%4 == 3 {
			height = -1
		}
		x := (phase - 0.5) / 0.012
		return float32(height * math.Exp(-x*x))
	}
	r.events = func(second float64) []ecg.Event {
		return []ecg.Event{ecg.Beat{T: second + 0.5 + 0.04*math.Mod(second, 2), RR: 1, Label: 'N'}}
	}
	r.end(t, 100)
	families := r.periods[0].pictures.shapes.commonest(normal, format.Rate)
	if len(families) != 2 || families[0].beats != 75 || families[1].beats != 25 {
		t.Fatalf("%d families: %+v", len(families), families)
	}
	if peak := families[0].template()[0][format.Count(templateBeforeSeconds)]; peak < 0.99 || peak > 1.01 {
		t.Errorf("the template peaks at %g mV", peak)
	}
}

func TestATraceKeepsItsPeaksAndGaps(t *testing.T) {
	var p view.Pen
	gap := ecg.MissingSample()
	drawTrace(&p, []float32{0, 0, 0, 200, 0, 0, gap, 10, 20, 30}, 0, 2, func(v float32) float64 { return -float64(v) })
	if got, want := p.String(), "m0 0l4 0 2-200 2 200 2 0m4-10l4-20"; got != want {
		t.Errorf("the path is %s, want %s", got, want)
	}
}

func TestWords(t *testing.T) {
	for want, got := range map[string]string{
		"1,234,567": whole(1234567), "−12": whole(-12), "0": whole(-0.2), notMeasured: in("ms", known(false, 0)),
		"0 %": percent(0), "<0.1 %": percent(0.01), "12.3 %": percent(12.34), ">99.9 %": percent(99.97), "100 %": percent(100),
		"2.5 s": duration(2.5), "1 min 00 s": duration(59.7), "2 h 00 min": duration(7190), "14 d 0 h": duration(14*24*3600 - 5),
	} {
		if got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

// BenchmarkDay reports on 24 simulated hours of two leads.
func BenchmarkDay(b *testing.B) {
	const loopSeconds, day = 60, 24 * 3600
	loop, err := synth.Generate(synth.Config{Rate: 360, Leads: []string{"II", "V1"}, Script: []synth.Segment{{Rhythm: synth.Ectopy, Seconds: loopSeconds}}})
	if err != nil {
		b.Fatal(err)
	}
	block := &ecg.Block{Format: &ecg.Format{Kind: ecg.Signal, Rate: loop.Rate, Leads: loop.Leads, Unit: "mV"}, Columns: loop.Columns}
	b.ReportAllocs()
	for b.Loop() {
		r, last := newRig(block.Format, 0), 0.0
		for start := 0.0; start < day; start += loopSeconds {
			block.Start = int64(start * loop.Rate)
			r.take(&pipeline.Record{Block: block})
			for _, beat := range loop.Beats {
				r.take(&pipeline.Record{Event: ecg.Beat{T: start + beat.T, RR: start + beat.T - last, Label: beat.Label}})
				last = start + beat.T
			}
		}
		r.finish()
		if _, err := render("out", r.periods[0]); err != nil {
			b.Fatal(err)
		}
	}
}
