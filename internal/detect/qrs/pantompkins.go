package qrs

import (
	"github.com/ecgflow/ecgflow/internal/detect/frontend"
	"github.com/ecgflow/ecgflow/internal/dsp"
)

// Spans in samples.
const (
	passReach       = 16
	integralReach   = 9 // a window of 150 ms
	passLag         = frontend.Lag + passReach
	slopeLag        = passLag + 2
	integralLag     = slopeLag + integralReach
	classicPeakLag  = integralLag + refractory
	learningSamples = 2 * frontend.RateHz
	tWaveSamples    = frontend.RateHz * 36 / 100
	longestWait     = 2 * frontend.RateHz // before searching back
)

// PanTompkins is the detector of Pan and Tompkins, "A real-time QRS detection
// algorithm" (IEEE Trans. Biomed. Eng. 32(3), 1985): band-pass, slope, square
// and moving integral, then adaptive thresholds with search-back and a slope
// test for T waves.
//
// Departures: the 5 to 15 Hz band-pass is a centred FIR at 120 Hz; the squared
// slopes of all leads are summed; only the integral has thresholds, and they
// are not halved in irregular rhythm; the beats of the learning phase are
// reported too; and the thresholds are learnt again after 2 s without a beat,
// so that a spike cannot blind it for good. It may then take P waves for beats.
type PanTompkins struct {
	stream
	pass, window    []float32
	leastSlope      float32
	passed          [][]float32
	slope, integral []float32
	intervals       intervals

	peaks         []classicPeak // since the last beat
	judged        int           // how many of them
	signal, noise float32       // running heights of the two kinds of peak
	last          classicPeak
	quietSince    int // the last beat, or the start of learning
	learning      bool
	meanRR        float64 // in samples
}

type classicPeak struct {
	at            int
	position      float64 // of the R peak
	height, slope float32
}

// NewPanTompkins returns the classic detector for one patient.
func (design *Design) NewPanTompkins(rateHz float64, leads int, emit func(Beat)) (*PanTompkins, error) {
	d := &PanTompkins{
		pass: dsp.BandPassTaps(2*passReach+1, 5, 15, frontend.RateHz), window: dsp.AverageTaps(2*integralReach + 1),
		leastSlope: design.leastEnergy / 16, learning: true, meanRR: frontend.RateHz, last: classicPeak{at: -frontend.RateHz},
	}
	dsp.Scale(d.pass, d.pass, 1, -dsp.Mean(d.pass))
	d.intervals.emit, d.lag = emit, classicPeakLag+integralReach+max(learningSamples, longestWait)+frontend.Hop
	var err error
	if d.trace, err = frontend.New(design.resamplers, rateHz, leads, classicPeakLag+refractory, d.hop); err != nil {
		return nil, err
	}
	d.slope, d.integral = d.trace.NewBuffer(), d.trace.NewBuffer()
	for range leads {
		d.passed = append(d.passed, d.trace.NewBuffer())
	}
	return d, nil
}

func (d *PanTompkins) hop() {
	start := d.trace.End - d.trace.Origin - frontend.Hop
	d.intervals.gaps.Add(d.trace.Missing())
	squares := d.slope[start-slopeLag:][:frontend.Hop]
	clear(squares)
	for i, passed := range d.passed {
		dsp.Correlate(passed[start-passLag:][:frontend.Hop], d.trace.Leads[i].Smooth[start-passLag-passReach:], d.pass)
		x := passed[start-slopeLag-2:]
		for k := range squares {
			slope := (x[k+4] + 2*x[k+3] - 2*x[k+1] - x[k]) / 8
			squares[k] += slope * slope
		}
	}
	dsp.Correlate(d.integral[start-integralLag:][:frontend.Hop], d.slope[start-integralLag-integralReach:], d.window)

	for at := start - classicPeakLag; at < start-classicPeakLag+frontend.Hop; at++ {
		if v := d.integral[at]; v > d.integral[at-1] && v >= d.integral[at+1] {
			d.propose(at)
		}
	}
	d.decide(d.trace.End - classicPeakLag)
	d.intervals.pass(d.trace.End - d.lag)
}

func (d *PanTompkins) propose(at int) {
	_, highest := dsp.MinMax(d.integral[at-refractory*2/3 : at+refractory*2/3])
	_, slope := dsp.MinMax(d.slope[at-integralReach : at+integralReach])
	if highest > d.integral[at] || slope <= d.leastSlope || at+d.trace.Origin < 0 {
		return
	}
	p, tallest := classicPeak{at: at + d.trace.Origin, height: highest, slope: slope}, float32(-1)
	for _, x := range d.passed {
		for k := at - integralReach; k <= at+integralReach; k++ {
			if v := dsp.Abs(x[k]); v > tallest {
				tallest, p.position = v, float64(k+d.trace.Origin)+float64(frontend.Vertex(x[k-1], x[k], x[k+1]))
			}
		}
	}
	d.peaks = append(d.peaks, p)
}

// decide judges the peaks before a sample.
func (d *PanTompkins) decide(now int) {
	if d.learning {
		if now-d.quietSince < learningSamples {
			return
		}
		d.learn(now)
	}
	for ; d.judged < len(d.peaks); d.judged++ {
		d.searchBack(d.peaks[d.judged].at)
		if p := d.peaks[d.judged]; p.height > d.threshold() && d.possible(p) {
			d.accept(d.judged, 0.125)
		} else {
			d.noise += 0.125 * (p.height - d.noise)
		}
	}
	d.searchBack(now)
	if now-d.quietSince > longestWait {
		d.learning, d.quietSince, d.peaks, d.judged = true, now, d.peaks[:0], 0
	}
}

// learn sets the thresholds from the peaks at hand. After a silence it asks
// for a peak that stands far out, as noise in an asystole does not.
func (d *PanTompkins) learn(now int) {
	const standsOut = 200
	var tallest float32
	for _, p := range d.peaks {
		tallest = max(tallest, p.height)
	}
	end := now - d.trace.Origin
	floor, _ := dsp.MinMax(d.integral[end-frontend.Hop : end])
	if tallest > 0 && (d.signal == 0 || tallest > standsOut*floor) {
		d.signal, d.noise = tallest/2, 0
	}
	d.learning = false
}

func (d *PanTompkins) threshold() float32 { return d.noise + (d.signal-d.noise)/4 }

// possible rules out peaks in the refractory period, and T waves: those with under half the last beat's slope.
func (d *PanTompkins) possible(p classicPeak) bool {
	since := p.at - d.last.at
	return since >= refractory && (since > tWaveSamples || p.slope > d.last.slope/4)
}

func (d *PanTompkins) searchBack(now int) {
	if float64(now-d.last.at) < min(1.66*d.meanRR, longestWait) {
		return
	}
	best := -1
	for i, p := range d.peaks[:d.judged] {
		if p.height > d.threshold()/2 && d.possible(p) && (best < 0 || p.height > d.peaks[best].height) {
			best = i
		}
	}
	if best >= 0 {
		d.accept(best, 0.25)
	}
}

func (d *PanTompkins) accept(index int, rate float32) {
	p := d.peaks[index]
	d.signal += rate * (p.height - d.signal)
	if rr := d.intervals.beat(p.position, origin{}); rr > 0 {
		d.meanRR += (min(rr*frontend.RateHz, longestWait) - d.meanRR) / 8
	}
	d.last, d.quietSince = p, p.at
	d.peaks, d.judged = d.peaks[:copy(d.peaks, d.peaks[index+1:])], d.judged-index-1
}
