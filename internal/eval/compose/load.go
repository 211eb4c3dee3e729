package compose

import (
	"fmt"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/internal/eval/score"
	"github.com/ecgflow/ecgflow/internal/formats"
	"github.com/ecgflow/ecgflow/internal/formats/wfdb"
)

const (
	// A lead gives waves only if it has minBeats of them, and only the first maxBeats are kept.
	minBeats = 3
	maxBeats = 60
	// Smaller waves than these, in mV, are lost in the noise of the lead that they come from.
	minPHeight   = 0.04
	minQRSHeight = 0.3

	narrowQRSSeconds = 0.1
)

// beat holds the real waves of one heartbeat. Times count from their anchor.
type beat struct {
	p, spike wave    // either may be empty
	qrst     wave    // from the end of the P wave to the end of the T wave, with any spike
	qrsOff   float64 // where the QRS complex ends
}

// lead holds beats of one sort from one lead of one person.
type lead struct {
	record, name string
	rr           float64 // the person's usual interval between beats, in seconds
	beats        []beat
}

// A pool holds, for each person, the leads that have a sort of beat.
type pool [][]lead

func (p *pool) add(leads []lead) {
	if leads = slices.DeleteFunc(leads, func(l lead) bool { return len(l.beats) < minBeats }); len(leads) > 0 {
		*p = append(*p, leads)
	}
}

// Waves holds the real waves of one part of the splits.
type Waves struct {
	conducted    pool // a P wave and its QRS complex, by cardiologists' bounds
	narrow       pool // those of conducted with a narrow QRS complex
	bundleBranch pool // beats labelled as bundle branch block, with their P waves
	ventricular  pool
	paced        pool
}

// Databases names the folders that Load reads.
func Databases() []string { return []string{"ludb", "qtdb", "mitdb", "ptbxl"} }

// Load cuts the waves of the people in a part, "train" or "test", of the databases under data.
func Load(data, part string) (*Waves, error) {
	w := &Waves{}
	for _, database := range Databases() {
		names, err := score.Records(filepath.Join(data, database))
		if err != nil {
			return nil, err
		}
		members := score.Split(database, part)
		for _, name := range names {
			id := database + "/" + path.Base(name)
			if !members.Has(name) || onBothSides(id, part) || database == "ptbxl" && !isPaced(id) {
				continue
			}
			if err := w.read(id, filepath.Join(data, database, filepath.FromSlash(name))); err != nil {
				return nil, fmt.Errorf("cutting the waves of %s: %w", id, err)
			}
		}
	}
	return w, nil
}

// onBothSides reports whether a record's person is in the other part through another record.
// qtdb's selN is an excerpt of record N of mitdb, svdb or nsrdb.
func onBothSides(id, part string) bool {
	n, excerpt := strings.CutPrefix(id, "qtdb/sel")
	if part == "test" {
		return id == "mitdb/202" || excerpt && (score.Split("mitdb", "train").Has(n) || score.Split("svdb", "train").Has(n))
	}
	return excerpt && (score.Split("mitdb", "test").Has(n) || score.Split("nsrdb", "test").Has(n))
}

// source is a real record.
type source struct {
	id, path string
	names    []string
	traces   []trace
}

func (w *Waves) read(id, path string) error {
	info, columns, err := formats.Load(path+".hea", formats.Options{})
	if err != nil {
		return err
	}
	s := source{id: id, path: path}
	for i, signal := range info.Signals {
		s.names, s.traces = append(s.names, signal.Name), append(s.traces, trace{columns[i], signal.Rate})
	}
	switch {
	case isPaced(id):
		w.paced.add(s.pacedLeads())
		return nil
	case strings.HasPrefix(id, "mitdb/"):
		return w.readLabelled(s)
	}
	return w.readBounded(s)
}

// readBounded cuts beats at the bounds that cardiologists marked: in ludb for each lead, and in qtdb
// once for both.
func (w *Waves) readBounded(s source) error {
	var leads []lead
	var widths []float64
	for i, t := range s.traces {
		extension, name := s.names[i], s.names[i]
		if strings.HasPrefix(s.id, "qtdb/") {
			extension, name = "q1c", fmt.Sprint("ECG", i+1)
		}
		marked, err := score.ReadWaves(s.path, extension)
		if err != nil {
			return err
		}
		var beats []beat
		var intervals []float64
		for j, w := range marked {
			b := beat{p: t.cut(w.POn, w.T, w.POff), qrst: t.cut(w.POff, w.T, w.TOff), qrsOff: w.QRSOff - w.T}
			if width := w.QRSOff - w.QRSOn; width > 0 && b.p.height() >= minPHeight && b.qrst.height() >= minQRSHeight &&
				len(beats) < maxBeats && (len(beats) == 0 || alike(beats[0], b)) {
				beats, widths = append(beats, b), append(widths, width)
			}
			if j > 0 && w.T-marked[j-1].T < 1.5 { // longer ones span beats that were not marked
				intervals = append(intervals, w.T-marked[j-1].T)
			}
		}
		if len(intervals) > 0 {
			leads = append(leads, lead{s.id, name, dsp.Median(intervals), beats})
		}
	}
	if len(widths) > 0 && dsp.Median(widths) <= narrowQRSSeconds {
		w.narrow.add(slices.Clone(leads))
	}
	w.conducted.add(leads)
	return nil
}

// alike keeps an ectopic beat that happens to follow a P wave out of a person's usual ones.
func alike(a, b beat) bool {
	ratio := a.qrst.height() / b.qrst.height()
	return ratio > 2.0/3 && ratio < 1.5
}

// readLabelled cuts mitdb's beats, whose bounds are not marked, at fixed times from the R peak. It
// takes only those that lie clear of their neighbours.
func (w *Waves) readLabelled(s source) error {
	const pOn, qrsOn, qrsOff, tOff = -0.3, -0.1, 0.09, 0.42
	marks, _, err := wfdb.ReadAnnotations(s.path + ".atr")
	if err != nil {
		return err
	}
	marks = slices.DeleteFunc(marks, func(a wfdb.Annotation) bool { return !a.Code.IsBeat() })
	var ventricular, blocked []lead
	for i, t := range s.traces {
		v := lead{record: s.id, name: s.names[i], rr: 0.8}
		b := v
		for j := 1; j+1 < len(marks); j++ {
			at := float64(marks[j].Sample) / t.rate
			before, after := at-float64(marks[j-1].Sample)/t.rate, float64(marks[j+1].Sample)/t.rate-at
			var to *lead
			switch symbol := marks[j].Code.Symbol(); {
			case symbol == "V" && before > 0.42 && after > 0.65:
				to = &v
			case (symbol == "L" || symbol == "R") && min(before, after) > 0.65:
				to = &b
			}
			if to == nil || len(to.beats) == maxBeats {
				continue
			}
			cut := beat{qrst: t.cut(at+qrsOn, at, at+tOff), qrsOff: qrsOff}
			if to == &b {
				// The P wave stays joined to its QRS complex, since its end is not known.
				cut.qrst = t.cut(at+max(pOn, tOff-before), at, at+tOff)
			}
			if cut.qrst.height() >= minQRSHeight {
				to.beats = append(to.beats, cut)
			}
		}
		ventricular, blocked = append(ventricular, v), append(blocked, b)
	}
	w.ventricular.add(ventricular)
	w.bundleBranch.add(blocked)
	return nil
}
