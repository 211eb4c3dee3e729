package report

import (
	"slices"

	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// The rhythms of the ectopy operator.
const (
	couplet   = "couplet"
	vRun      = "v_run"
	sRun      = "s_run"
	bigeminy  = "bigeminy"
	trigeminy = "trigeminy"
)

// The kinds of finding and of strip that are no rhythm.
const (
	vBeatKind      = "v_beats"
	sBeatKind      = "s_beats"
	slowestKind    = "min_rate"
	fastestKind    = "max_rate"
	typicalKind    = "typical"
	unreadableKind = "unreadable"
	doubtfulKind   = "vt_in_noise"
)

// A kind is a thing that a report can find.
type kind struct {
	name, title string
	urgency     urgency
	// finder is the type of the operator that looks for it, if it is a rhythm.
	finder string
	// serious kinds get more strips, and one of how a long episode ends.
	serious bool
}

// kinds are in the order in which they are shown, among equals in urgency.
var kinds = []kind{
	{ecg.VF, "Ventricular fibrillation", critical, "vf", true},
	{ecg.Asystole, "Asystole", critical, "rate", true},
	{ecg.VT, "Ventricular tachycardia", major, "ectopy", true},
	{ecg.AF, "Atrial fibrillation", major, "af", true},
	{ecg.Pause, "Pauses", minor, "rate", true},
	{doubtfulKind, "Possible VT in noise", minor, "", false},
	{vRun, "Ventricular runs", minor, "ectopy", false},
	{ecg.Brady, "Bradycardia", minor, "rate", false},
	{ecg.Tachy, "Tachycardia", minor, "rate", false},
	{sRun, "Supraventricular runs", minor, "ectopy", false},
	{vBeatKind, "Ventricular beats", note, "", false},
	{couplet, "Ventricular couplets", note, "ectopy", false},
	{bigeminy, "Ventricular bigeminy", note, "ectopy", false},
	{trigeminy, "Ventricular trigeminy", note, "ectopy", false},
	{sBeatKind, "Supraventricular beats", note, "", false},
	{slowestKind, "Minimum rate", note, "", false},
	{fastestKind, "Maximum rate", note, "", false},
	{typicalKind, "Typical beats", note, "", false},
	{unreadableKind, "Unreadable signal", note, "", false},
}

// kindNamed also describes the rhythms of a user's own operators.
func kindNamed(name string) kind {
	if i := slices.IndexFunc(kinds, func(k kind) bool { return k.name == name }); i >= 0 {
		return kinds[i]
	}
	return kind{name: name, title: name, urgency: minor}
}

// rhythm sums up the episodes of one rhythm.
type rhythm struct {
	episodes int
	// setAside counts those that lay wholly in unreadable time or VF.
	setAside int
	// sustained counts those of sustainedSeconds or more.
	sustained int
	seconds   float64
	longest   ecg.Episode
	// extreme is the highest rate of an episode, or the lowest in bradycardia.
	extreme float64
}

func (p *period) rhythm(name string) *rhythm {
	if p.rhythms[name] == nil {
		p.rhythms[name] = &rhythm{}
	}
	return p.rhythms[name]
}

func (p *period) countEpisode(e *episode) {
	const roundingSeconds = 1e-6
	part := e.Episode
	part.Start = max(part.Start, p.start)
	seconds := max(0, part.Seconds()-e.unreadable-e.inVF)
	switch {
	case part.End < part.Start:
	case p.atria.addSpectrum(part):
	case ecg.Unreadable(e.Rhythm):
		p.pictures.episode(unreadableKind, part, e.onset)
	case seconds > roundingSeconds || e.unreadable+e.inVF == 0:
		p.rhythm(e.Rhythm).add(part, seconds)
		for _, tally := range p.tallies() {
			tally.addEpisode(e.Rhythm)
		}
		p.pictures.episode(e.Rhythm, part, e.onset)
		p.pictures.mark(e.Rhythm, part.Start, part.End)
	default:
		p.rhythm(e.Rhythm).setAside++
		if e.Rhythm == ecg.VT && e.inVF == 0 {
			p.rhythm(doubtfulKind).add(part, part.Seconds())
			p.pictures.episode(doubtfulKind, part, e.onset)
		}
	}
}

func (r *rhythm) add(e ecg.Episode, seconds float64) {
	if r.episodes == 0 || weight(e) > weight(r.longest) {
		r.longest = e
	}
	if r.episodes++; e.Seconds() >= sustainedSeconds {
		r.sustained++
	}
	r.seconds += seconds
	if rate := e.Values["rate"]; rate > 0 && (r.extreme == 0 || rate < r.extreme == (e.Rhythm == ecg.Brady)) {
		r.extreme = rate
	}
}

// weight ranks the episodes of one rhythm: runs by their beats and then their rate, the others by their length.
func weight(e ecg.Episode) float64 {
	if beats := e.Values["beats"]; beats > 0 && isRun(e.Rhythm) {
		return beats + e.Values["rate"]/1000
	}
	return e.Seconds()
}

func isRun(rhythm string) bool {
	return rhythm == ecg.VT || rhythm == vRun || rhythm == sRun || rhythm == couplet || rhythm == doubtfulKind
}

func (c *counts) addEpisode(rhythm string) {
	switch rhythm {
	case couplet:
		c.couplets++
	case vRun, ecg.VT:
		c.runs++
	case sRun:
		c.sRuns++
	case ecg.Pause:
		c.pauses++
	}
}
