package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

type urgency int

const (
	critical urgency = iota
	major
	minor
	note
)

func (u urgency) String() string { return [...]string{"critical", "major", "minor", "note"}[u] }

func (u urgency) MarshalText() ([]byte, error) { return []byte(u.String()), nil }

// The limits that make a finding, or raise its urgency.
const (
	sustainedSeconds  = 30
	fleetingSeconds   = 10
	longPauseSeconds  = 3
	verySlowRate      = 40
	veryFastRate      = 180
	frequentPercent   = 1
	heavyPercent      = 10
	longQTcMillis     = 470
	veryLongQTcMillis = 500
	wideQRSMillis     = 120
	longPRMillis      = 200
	// Above these shares of unreadable time, it is a finding, and a major one.
	someLossPercent, muchLossPercent = 5, 30
)

type finding struct {
	Kind    string  `json:"kind"`
	Urgency urgency `json:"urgency"`
	Title   string  `json:"title"`
	Text    string  `json:"text"`
	// shown is the kind of strip that shows it.
	shown string
}

func (k kind) finding(text string) finding { return finding{k.name, k.urgency, k.title, text, k.name} }

// allKinds lists the kinds that a period can hold, with the rhythms of a user's own operators.
func (p *period) allKinds() []kind {
	all := slices.Clone(kinds)
	for _, name := range slices.Sorted(maps.Keys(p.rhythms)) {
		if k := kindNamed(name); !slices.Contains(kinds, k) {
			all = append(all, k)
		}
	}
	return all
}

// findings returns what was found, the most urgent first.
func findings(p *period, s *summary) []finding {
	found := limitsOfAnalysis(s)
	for _, k := range p.allKinds() {
		switch r := s.Rhythms[k.name]; {
		case r != nil && r.Episodes > 0:
			found = append(found, rhythmFinding(p, s, k))
		case k.name == vBeatKind && s.Beats.V > 0:
			found = append(found, beatFinding(k, s.Beats.V, s.Beats.VBurden, major))
		case k.name == sBeatKind && s.Beats.S > 0:
			found = append(found, beatFinding(k, s.Beats.S, s.Beats.SBurden, minor))
		}
	}
	found = append(found, intervalFindings(s.Intervals)...)
	slices.SortStableFunc(found, func(a, b finding) int { return cmp.Compare(a.Urgency, b.Urgency) })
	return append([]finding{}, found...) // never null
}

func rhythmFinding(p *period, s *summary, k kind) finding {
	r := s.Rhythms[k.name]
	longest := describe(k.name, r.Longest) + ", at " + p.clock(r.Longest.T)
	f := k.finding(several(r.Episodes, "episode") + "; longest " + longest)
	if r.Episodes == 1 {
		f.Text = "1 episode of " + longest
	}
	switch k.name {
	case ecg.VT:
		if sustained := p.rhythms[k.name].sustained; sustained > 0 && r.Episodes == 1 {
			f.Urgency, f.Title = critical, "Sustained VT"
		} else if sustained > 0 {
			f.Urgency, f.Text = critical, fmt.Sprintf("%s, %d sustained; longest %s", several(r.Episodes, "episode"), sustained, longest)
		}
	case ecg.AF:
		f.Text = percent(r.Burden) + " of the time, in " + f.Text
	case ecg.Pause:
		if r.Longest.Seconds >= longPauseSeconds {
			f.Urgency = major
		}
	case ecg.Brady, ecg.Tachy:
		if r.Episodes > 1 {
			f.Text = duration(r.Seconds) + " in " + f.Text
		}
		if r.Longest.Seconds >= sustainedSeconds && (r.Rate < verySlowRate || r.Rate > veryFastRate) {
			f.Urgency = major
		} else if r.Longest.Seconds < fleetingSeconds && r.Burden < heavyPercent {
			f.Urgency = note
		}
	case couplet:
		f.Text = several(r.Episodes, "pair")
	}
	return f
}

func beatFinding(k kind, count, burden figure, heavy urgency) finding {
	f := k.finding(several(int(count), "beat") + ", " + percent(burden) + " of all")
	switch {
	case burden >= heavyPercent:
		f.Urgency = heavy
	case burden >= frequentPercent:
		f.Urgency = minor
	}
	return f
}

func intervalFindings(s *intervalSummary) (found []finding) {
	if s == nil {
		return nil
	}
	check := func(name, title string, value *spread, limit figure, u urgency) {
		if value != nil && value.Median > limit {
			found = append(found, finding{name, u, title, fmt.Sprintf("Median %s on %s; the limit is %s", in("ms", value.Median), s.Lead, in("ms", limit)), typicalKind})
		}
	}
	qtc := minor
	if s.Fridericia != nil && s.Fridericia.Median > veryLongQTcMillis {
		qtc = major
	}
	check("long_qtc", "Long QTc (Fridericia)", s.Fridericia, longQTcMillis, qtc)
	check("wide_qrs", "Wide QRS", s.QRS, wideQRSMillis, minor)
	check("long_pr", "Long PR", s.PR, longPRMillis, minor)
	return found
}

// limitsOfAnalysis says why the absence of other findings may mean little.
func limitsOfAnalysis(s *summary) (found []finding) {
	lost := s.Recorded - s.Analysable
	unreadable := kindNamed(unreadableKind).finding(duration(lost) + ", " + percent(100*lost/s.Recorded) + " of the recording, is left out of every figure")
	switch share := 100 * lost / s.Recorded; {
	case s.Analysable == 0:
		unreadable.Title, unreadable.Text = "Nothing is readable", "No rhythm can be confirmed or ruled out from this recording"
		fallthrough
	case share > muchLossPercent:
		unreadable.Urgency = major
		fallthrough
	case share > someLossPercent:
		found = append(found, unreadable)
	}
	if s.Alerts["operator_failed"]+s.Alerts["overload"] > 0 {
		found = append(found, finding{Kind: "incomplete", Urgency: major, Title: "Incomplete analysis",
			Text: "An operator failed or was suspended under load, so counts and burdens may be too low"})
	}
	return found
}
