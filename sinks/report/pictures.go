package report

import (
	"math"
	"slices"

	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

const (
	// stripSeconds fill the width of a page at 25 mm/s.
	stripSeconds = 7
	// leadInSeconds are shown before the onset of an episode that no strip can hold.
	leadInSeconds = 2
	// wholeSeconds is the longest episode that one strip shows.
	wholeSeconds = 6
)

// A strip is stripSeconds of signal with its beats.
type strip struct {
	start  float64
	traces [][]float32 // none without a signal
	beats  []ecg.Beat
}

// An example is one case of a kind of finding.
type example struct {
	weight float64
	// subject is the episode or, with no length and no rhythm, the instant that is shown.
	subject    ecg.Episode
	onset, end *strip
}

// A stripSource holds the signal and the beats near the cursor.
type stripSource struct {
	buffer *signalBuffer
	sweep  *sweep
}

// pictures collects what only the page needs. A nil one ignores everything.
type pictures struct {
	stripSource
	period *period
	most   int

	examples map[string][]example // by kind, by falling weight
	marks    map[string]*series   // by kind
	rates    series
	scatter  scatter
	shapes   shapes
	// minWeights holds the weight that a beat must exceed to be an example, by class.
	minWeights [len(labels)]float64
	previous   ecg.Beat
}

func newPictures(p *period, c stripSource, most int) *pictures {
	return &pictures{
		stripSource: c, period: p, most: most, examples: map[string][]example{}, marks: map[string]*series{},
		rates: series{origin: p.start},
	}
}

// cutStrip copies the strip that begins at a second, or as near to it as there is signal.
func (p *pictures) cutStrip(start float64) *strip {
	s := &strip{start: start}
	if p.buffer != nil {
		s.start = min(start, float64(p.buffer.End())/p.buffer.source.Rate-stripSeconds)
	}
	s.start = max(s.start, p.period.start, p.sweep.cursor-historySeconds)
	if p.buffer != nil {
		s.traces = p.buffer.traces(stripSeconds)
		for lead, trace := range s.traces {
			p.buffer.trace(trace, lead, s.start)
		}
	}
	for _, beat := range p.sweep.beats {
		if beat.T >= s.start && beat.T < s.start+stripSeconds {
			s.beats = append(s.beats, beat)
		}
	}
	return s
}

func (p *pictures) maxExamples(name string) int {
	switch name {
	case slowestKind, fastestKind, typicalKind, unreadableKind:
		return 1
	}
	if p.period.kind(name).MoreStrips {
		return p.most
	}
	return (p.most + 1) / 2
}

// minWeight returns the weight that an example must exceed to be kept.
func (p *pictures) minWeight(name string) float64 {
	if kept := p.examples[name]; len(kept) == p.maxExamples(name) {
		return kept[len(kept)-1].weight
	}
	return math.Inf(-1)
}

func (p *pictures) keep(name string, e example) {
	kept := p.examples[name]
	place := 0
	for place < len(kept) && kept[place].weight >= e.weight {
		place++
	}
	kept = slices.Insert(kept, place, e)
	p.examples[name] = slices.Delete(kept, min(len(kept), p.maxExamples(name)), len(kept))
}

// onset takes the first strip of an episode, while its signal is still held.
func (p *pictures) onset(e ecg.Episode) *strip {
	switch {
	case p == nil, !e.Open && e.Rhythm != ecg.VT && weight(p.period.kind(e.Rhythm), e) <= p.minWeight(e.Rhythm):
		return nil
	case !e.Open && e.Seconds() <= wholeSeconds:
		return p.cutStrip((e.Start + e.End - stripSeconds) / 2)
	}
	return p.cutStrip(e.Start - leadInSeconds)
}

// episode offers one that has ended as an example.
func (p *pictures) episode(name string, e ecg.Episode, onset *strip) {
	if p == nil || weight(p.period.kind(name), e) <= p.minWeight(name) {
		return
	}
	if onset == nil {
		onset = p.cutStrip(e.Start - leadInSeconds)
	}
	offer := example{weight: weight(p.period.kind(name), e), subject: e, onset: onset}
	if p.period.kind(name).MoreStrips && e.End > onset.start+stripSeconds && !e.Cut {
		offer.end = p.cutStrip(e.End + leadInSeconds + 1 - stripSeconds)
	}
	p.keep(name, offer)
}

// instant offers the strip around a second as an example.
func (p *pictures) instant(name string, t, weight float64) {
	if weight > p.minWeight(name) {
		p.keep(name, example{weight: weight, subject: ecg.Episode{Start: t, End: t}, onset: p.cutStrip(t - stripSeconds/2.0)})
	}
}

// mark notes a stretch for the lanes below the rate trend.
func (p *pictures) mark(name string, from, to float64) {
	if p == nil {
		return
	}
	if p.marks[name] == nil {
		p.marks[name] = &series{origin: p.period.start}
	}
	p.marks[name].cover(from, to)
}

// beat is called once the period has counted it.
func (p *pictures) beat(beat ecg.Beat, class int, rate moment, c condition) {
	if p == nil {
		return
	}
	if beat.RR > 0 {
		p.scatter.addInterval(beat.RR, scatterClass(class))
		if p.previous.RR > 0 {
			p.scatter.add(p.previous.RR, beat.RR, max(scatterClass(class), scatterClass(classOf(p.previous.Label))))
		}
	}
	if rate.value > 0 {
		p.rates.add(rate.t, rate.value)
		if rate == p.period.total.rates.slowest {
			p.instant(slowestKind, rate.t, -rate.value)
		}
		if rate == p.period.total.rates.fastest {
			p.instant(fastestKind, rate.t, rate.value)
		}
	}
	p.sample(beat, class, c)
	if p.buffer != nil {
		p.shapes.add(p.buffer, beat.T, class)
	}
	p.previous = beat
}

// sample picks example beats at random, so that they are not the classifier's best
// cases. Those outside any episode come first, since episodes have their own strips.
func (p *pictures) sample(beat ecg.Beat, class int, c condition) {
	name := [...]string{typicalKind, sBeatKind, vBeatKind, typicalKind, typicalKind}[class]
	if name != typicalKind {
		p.mark(name, beat.T, beat.T)
	}
	const golden = 0x9E3779B97F4A7C15 // spreads consecutive numbers evenly
	random := float64(uint64(p.period.detected)*golden>>11) / (1 << 53)
	if c.episodes == 0 || c.episodes == 1 && c.af {
		random++
	}
	if random <= p.minWeights[class] {
		return
	}
	// Two examples in one strip would show the same thing twice.
	if !slices.ContainsFunc(p.examples[name], func(e example) bool { return beat.T-e.subject.Start < stripSeconds/2.0 }) {
		p.instant(name, beat.T, random)
	}
	p.minWeights[class] = p.minWeight(name)
}
