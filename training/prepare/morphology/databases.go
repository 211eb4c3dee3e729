package main

import (
	"encoding/csv"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/ecgflow/ecgflow/internal/dsp"
	"github.com/ecgflow/ecgflow/internal/eval/score"
	"github.com/ecgflow/ecgflow/internal/formats/wfdb"
)

// annotated reads the records whose beats cardiologists labelled.
func (r *reader) annotated() error {
	svdb, err := score.Records(filepath.Join(r.data, "svdb"))
	if err != nil {
		return err
	}
	for i, name := range slices.Concat(svdb, score.DS1(), score.Paced()) {
		database := "mitdb"
		if i < len(svdb) {
			database = "svdb"
		}
		if name == "118" || name == "119" {
			continue // nstdb is made of them
		}
		p, _, err := r.readAnnotated(database, name, "atr")
		if err != nil {
			return err
		}
		p.mayBePaced = slices.Contains(score.Paced(), name)
		for i, b := range p.beats {
			switch {
			case b.Class == 'S':
				p.beats[i].Class = 'N'
			case b.Class == 'F', b.Class == 'Q' && !p.mayBePaced:
				p.beats[i].Class = anyClass
			}
		}
		if c := r.corpusOf(name); p.mayBePaced {
			r.enrol(&r.training, &r.training.paced, p)
		} else {
			r.enrol(c, &c.holter, p)
		}
	}
	return nil
}

// malignant reads VT and VF, and the rhythms of the very ill around them.
func (r *reader) malignant() error {
	for _, database := range []string{"vfdb", "cudb"} {
		names, err := score.Records(filepath.Join(r.data, database))
		if err != nil {
			return err
		}
		for _, name := range names {
			p, reference, err := r.readAnnotated(database, name, "atr")
			if err != nil {
				return err
			}
			c := r.corpusOf(name)
			p.mayBePaced = true
			if fibrillating := *p; len(p.unknown) > 0 {
				fibrillating.usable = p.unknown
				c.inVF = append(c.inVF, &fibrillating)
			}
			if database == "cudb" { // it has beats without classes, and vfdb rhythms without beats
				p.setClasses(anyClass)
				p.usable = p.usable.Without(p.unknown)
				p.unknown = score.Union(append(reference.Pauses(1.8), p.unknown...)...) // it leaves unreadable beats out
				p.unknown = append(p.unknown, score.Span{Start: p.beats[len(p.beats)-1].T, End: p.seconds()})
				c.ward = append(c.ward, p)
				continue
			}
			p.vt = reference.Rhythm("(VT")
			r.labeller.findBeats(p)
			p.setClasses(anyClass)
			p.unknown = score.Union(append(p.unsteady(), p.unknown...)...)
			if fast := *p; len(p.vt) > 0 {
				fast.usable = p.vt
				c.inVT = append(c.inVT, &fast)
			}
		}
	}
	return nil
}

func (p *person) setClasses(class byte) {
	for i := range p.beats {
		p.beats[i].Class = class
	}
}

// labelRows returns the rows of a folder's LABELS.csv, which start with a record's name, its split and its labels.
func (r *reader) labelRows(database string) ([][]string, error) {
	file, err := os.Open(filepath.Join(r.data, database, "LABELS.csv"))
	if err != nil {
		return nil, err
	}
	defer file.Close()
	rows, err := csv.NewReader(file).ReadAll()
	if err != nil || len(rows) == 0 {
		return nil, err
	}
	if database == "ptbxl_norm" || database == "cpsc2018" { // they have no test records
		return rows[1:], nil
	}
	training := score.Split(database, "train")
	return slices.DeleteFunc(rows, func(row []string) bool { return !training.Has(row[0]) }), nil
}

// findings are what the cardiologists' statements say of a resting ECG.
type findings struct{ paced, ectopic, wide bool }

// twelveLead reads resting ECGs.
func (r *reader) twelveLead() error {
	for _, database := range []string{"chapman", "ptbxl", "ptbxl_norm", "cpsc2018"} {
		rows, err := r.labelRows(database)
		if err != nil {
			return err
		}
		for _, row := range rows {
			stated := func(labels ...string) bool {
				return slices.ContainsFunc(strings.Fields(row[2]), func(l string) bool { return slices.Contains(labels, l) })
			}
			found := findings{stated("PACE"), stated("PVC", "BIGU", "TRIGU", "VTRIG"), stated("LBBB", "RBBB", "CLBBB", "CRBBB", "WPW")}
			if err := r.strip(database, row[0], found); err != nil {
				return err
			}
		}
	}
	for _, name := range score.Split("ludb", "train") {
		header, err := wfdb.ReadHeader(filepath.Join(r.data, "ludb", name))
		if err != nil {
			return err
		}
		stated := func(words string) bool { return strings.Contains(strings.Join(header.Comments, " "), words) }
		if err := r.strip("ludb", name, findings{stated("ventricular pacing"), stated("Ventricular extrasystole"), stated("Complete ")}); err != nil {
			return err
		}
	}
	return nil
}

// strip reads one resting ECG. Its beats are model-labelled, from all leads together, and each
// lead is then learnt alone. The findings say which classes there can be.
func (r *reader) strip(database, name string, found findings) error {
	p, err := r.read(database, name)
	if err != nil {
		return err
	}
	r.labeller.findBeats(p)
	for i, b := range p.beats {
		switch {
		case found.paced && (b.Class == 'N' || b.Class == 'Q'):
			p.beats[i].Class = 'Q'
		case !found.paced && (b.Class == 'N' || b.Class == 'S'):
			p.beats[i].Class = 'N'
		case b.Class != 'V' || !found.ectopic:
			p.beats[i].Class = anyClass
		}
	}
	p.wide, p.mayBePaced = found.wide, found.paced
	p.unknown = score.Spans{{End: 0.3}, {Start: p.seconds() - 0.3, End: p.seconds()}}
	if c := r.corpusOf(name); found.paced {
		r.enrol(&r.training, &r.training.paced, p)
	} else {
		r.enrol(c, &c.strips, p)
	}
	return nil
}

// handheld reads the normal and noisy strips of CinC 2017, where a steady rhythm vouches for the model-labelled beats.
func (r *reader) handheld() error {
	folder := filepath.Join(r.data, "cinc2017")
	names, err := score.Records(folder)
	if err != nil {
		return err
	}
	labels, err := score.RecordLabels(folder)
	if err != nil {
		return err
	}
	for _, name := range names {
		if score.HeldOut2017(name) || labels[name] != "N" && labels[name] != "~" {
			continue
		}
		p, err := r.read("cinc2017", name)
		if err != nil {
			return err
		}
		r.labeller.findBeats(p)
		p.setClasses('N')
		p.unknown = p.unsteady()
		c := r.corpusOf(name)
		c.handheld = append(c.handheld, p)
	}
	return nil
}

// ward reads the ICU records up to half a minute before their alarm, which is left for tuning.
// Those that end in an arrest or have tall spikes are left out, since P waves and spikes would be labelled as beats.
func (r *reader) ward() error {
	const seconds = 270
	rows, err := r.labelRows("challenge-2015")
	if err != nil {
		return err
	}
	for _, row := range rows {
		name, alarm, isTrue := row[0], row[2], row[3] == "1"
		if isTrue && alarm != "Tachycardia" && alarm != "Ventricular_Tachycardia" {
			continue
		}
		p, err := r.read("challenge-2015", name)
		if err != nil {
			return err
		}
		for i, x := range p.leads {
			p.leads[i] = x[:min(len(x), int(seconds*p.rateHz))]
		}
		if slices.ContainsFunc(p.leads, hasSpikes) {
			continue
		}
		r.labeller.findBeats(p)
		for i, b := range p.beats {
			if p.beats[i].Class = anyClass; b.Class == 'N' && (!isTrue || alarm == "Tachycardia") {
				p.beats[i].Class = notVentricular
			}
		}
		p.usable, p.unknown, p.mayBePaced = score.Spans{{End: p.seconds()}}, p.unsteady(), true
		// Neighbouring numbers are often one patient.
		number, _ := strconv.Atoi(name[1:4])
		c := r.corpusOf("group " + strconv.Itoa((number-100)/25))
		c.ward = append(c.ward, p)
	}
	return nil
}

// hasSpikes reports whether a lead at 250 Hz often bends far more sharply than a QRS complex does.
func hasSpikes(x []float32) bool {
	const lag, sharp = 6, 0.5
	var bends, rises []float32
	for i := lag; i < min(len(x), 15000); i++ {
		if bend, rise := dsp.Abs(x[i]-2*x[i-1]+x[i-2]), dsp.Abs(x[i]-x[i-lag]); !dsp.IsGap(bend + rise) {
			bends, rises = append(bends, bend), append(rises, rise)
		}
	}
	slices.Sort(bends)
	slices.Sort(rises)
	top := len(bends) * 993 / 1000
	return top > 0 && bends[top] > sharp*rises[top]
}

func (r *reader) noise() error {
	for i, name := range []string{"bw", "em", "ma"} {
		p, err := r.read("nstdb", name)
		if err != nil {
			return err
		}
		r.training.noise[i], r.heldOut.noise[i] = p, p
	}
	return nil
}
