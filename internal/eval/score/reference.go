package score

import (
	"cmp"
	"slices"
	"strings"

	"github.com/ecgflow/ecgflow/internal/formats/wfdb"
)

// Beat is a QRS complex. Class is 'N', 'S', 'V', 'F' or 'Q'; any other counts as 'N'.
type Beat struct {
	T     float64
	Class byte
}

// Reference is what the annotators said about one record.
type Reference struct {
	Seconds float64
	Beats   []Beat
	// rhythms holds the spans of each rhythm note, such as "(AFIB". Those
	// from "[" to "]" are under "[".
	rhythms map[string][]Span
}

// ReadReference reads a WFDB record's header and its annotation file with the
// given extension, such as "atr". Where the header gives no length, the record
// ends at the last annotation, of this file or of those with the other extensions.
// Otherwise annotations beyond its end are ignored.
func ReadReference(record, extension string, others ...string) (*Reference, error) {
	header, err := wfdb.ReadHeader(record)
	if err != nil {
		return nil, err
	}
	annotations, rate, err := wfdb.ReadAnnotations(record + "." + extension)
	if err != nil {
		return nil, err
	}
	rate, seconds := cmp.Or(rate, header.Rate), float64(header.Frames)/header.Rate
	for i := 0; header.Frames == 0 && i < len(others); i++ {
		other, err := ReadReference(record, others[i])
		if err != nil {
			return nil, err
		}
		seconds = max(seconds, other.Seconds, NewReference(annotations, rate, 0).Seconds)
	}
	return NewReference(annotations, rate, seconds), nil
}

// NewReference interprets annotations whose samples count at rate. seconds is
// the record's length, or 0 if it is not known.
func NewReference(annotations []wfdb.Annotation, rate, seconds float64) *Reference {
	annotations = slices.Clone(annotations)
	slices.SortStableFunc(annotations, func(a, b wfdb.Annotation) int { return cmp.Compare(a.Sample, b.Sample) })
	if seconds == 0 && len(annotations) > 0 {
		seconds = float64(annotations[len(annotations)-1].Sample) / rate
	}
	r := &Reference{Seconds: seconds, rhythms: map[string][]Span{}}
	begin := func(name string, t float64) { r.rhythms[name] = append(r.rhythms[name], Span{t, seconds}) }
	end := func(name string, t float64) {
		if spans := r.rhythms[name]; len(spans) > 0 {
			spans[len(spans)-1].End = min(t, spans[len(spans)-1].End)
		}
	}
	rhythm := ""
	for _, a := range annotations {
		t := float64(a.Sample) / rate
		switch {
		case t > seconds:
		case a.Code.IsBeat():
			r.Beats = append(r.Beats, Beat{t, a.Code.AAMI()})
		case a.Code == wfdb.Rhythm && strings.HasPrefix(a.Aux, "("):
			end(rhythm, t)
			rhythm = strings.TrimSpace(a.Aux)
			begin(rhythm, t)
		case a.Code.Symbol() == "[":
			end("[", t)
			begin("[", t)
		case a.Code.Symbol() == "]":
			end("[", t)
		}
	}
	return r
}

// Rhythm returns the time under any of the rhythm notes, such as "(AFIB".
func (r *Reference) Rhythm(notes ...string) Spans {
	var spans []Span
	for _, note := range notes {
		spans = append(spans, r.rhythms[note]...)
	}
	return Union(spans...)
}

// VF returns the time in ventricular fibrillation or flutter.
func (r *Reference) VF() Spans { return r.Rhythm("[", "(VF", "(VFIB", "(VFL") }

// Pauses returns the intervals between beats that last so many seconds or more and hold no VF.
func (r *Reference) Pauses(seconds float64) Spans {
	var pauses []Span
	vf := r.VF()
	for i := 1; i < len(r.Beats); i++ {
		if s := (Span{r.Beats[i-1].T, r.Beats[i].T}); s.Seconds() >= seconds && vf.Overlap(s) == 0 {
			pauses = append(pauses, s)
		}
	}
	return Union(pauses...)
}
