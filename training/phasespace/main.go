// Command phasespace fits the rule of the phase-space detector, checks that it is
// the one that ships, and reports it on the records that Ferretti named, which the fit leaves out.
//
//	go run ./training/phasespace "$ECGFLOW_DATA"
package main

import (
	"fmt"
	"log"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ecgflow/ecgflow/internal/detect/vf"
	"github.com/ecgflow/ecgflow/internal/eval/score"
	"github.com/ecgflow/ecgflow/internal/formats/record"
	"github.com/ecgflow/ecgflow/internal/formats/wfdb"
	"github.com/ecgflow/ecgflow/internal/methods/phasespace"
)

var (
	namedCUDB = strings.Fields("cu01 cu04 cu05 cu13 cu17 cu22 cu24 cu32")
	namedSVDB = strings.Fields("801 820 842 858 883")
)

// A window is 4 s of a first lead that lies in one kind of rhythm.
type window struct {
	phasespace.Features
	vf, vt bool
}

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: phasespace FOLDER, which holds cudb, vfdb, mitdb and svdb")
	}
	among := func(names []string) func(string) bool {
		return func(name string) bool { return slices.Contains(names, name) }
	}
	unnamed := func(name string) bool { return !among(namedCUDB)(name) }
	training := slices.Concat(load("cudb", unnamed), load("vfdb", unnamed), load("mitdb", among(score.DS1())))
	rule := fit(training)
	fmt.Printf("rule %+v\n", rule)
	report(rule, "training records", training)
	var named []window
	for _, name := range namedCUDB {
		windows := load("cudb", among([]string{name}))
		report(rule, name, windows)
		named = append(named, windows...)
	}
	report(rule, "the eight named", named)
	report(rule, "named svdb records", load("svdb", among(namedSVDB)))
	if rule != phasespace.Fitted() {
		log.Fatalf("another rule ships: %+v", phasespace.Fitted())
	}
}

func report(rule phasespace.Rule, name string, windows []window) {
	c := shockable(rule, windows)
	vt := discriminated(rule, windows)
	fmt.Printf("%-18s shockable %4.0f of %4.0f, not shockable %5.0f of %5.0f", name, c.TP, c.TP+c.FN, c.TN, c.TN+c.FP)
	fmt.Printf("; of those shockable, VF called VF %.0f of %.0f, VT called VT %.0f of %.0f\n", vt.TP, vt.TP+vt.FN, vt.TN, vt.TN+vt.FP)
}

// shockable leaves VT out, whose rate the annotations do not give.
func shockable(rule phasespace.Rule, windows []window) (c score.Counts) {
	for _, w := range windows {
		if !w.vt {
			c.Count(w.vf, rule.Judge(w.Features).Shockable())
		}
	}
	return c
}

func discriminated(rule phasespace.Rule, windows []window) (c score.Counts) {
	for _, w := range windows {
		if rhythm := rule.Judge(w.Features); rhythm.Shockable() && (w.vf || w.vt) {
			c.Count(w.vf, rhythm == phasespace.VF)
		}
	}
	return c
}

// fit searches a grid. It weighs errors as the goals of Se 97 % and Sp 99 % do:
// a point of specificity is worth three of sensitivity.
func fit(windows []window) (best phasespace.Rule) {
	least := math.Inf(1)
	for spread := 10; spread <= 80; spread += 2 {
		for perLink := 0; perLink <= 8; perLink++ {
			rule := phasespace.Rule{CrossSpread: float64(spread) / 100, SpreadPerLink: float64(perLink) / 100}
			c := shockable(rule, windows)
			if cost := c.FN/(c.TP+c.FN) + 3*c.FP/(c.TN+c.FP); cost < least {
				best, least = rule, cost
			}
		}
	}
	return best
}

func load(database string, wanted func(name string) bool) (windows []window) {
	folder := filepath.Join(os.Args[1], database)
	names, err := score.Records(folder)
	if err != nil {
		log.Fatal(err)
	}
	for _, name := range names {
		if wanted(name) {
			if windows, err = appendWindows(windows, filepath.Join(folder, name)); err != nil {
				log.Fatal(err)
			}
		}
	}
	return windows
}

func appendWindows(windows []window, name string) ([]window, error) {
	reference, err := score.ReadReference(name, "atr")
	if err != nil {
		return nil, err
	}
	reader, err := wfdb.Open(name)
	if err != nil {
		return nil, err
	}
	defer reader.Close()
	leads, err := record.ReadAll(reader)
	if err != nil {
		return nil, err
	}
	const steps = phasespace.WindowSeconds / vf.StepSeconds
	stream, err := vf.NewFraming(phasespace.RateHz, steps).NewStream(reader.Info().Signals[0].Rate, 1)
	if err != nil {
		return nil, err
	}
	analyser, step := phasespace.NewAnalyser(), 0
	inVF, vt, noise := reference.VF(), reference.Rhythm("(VT"), reference.Rhythm("(NOISE")
	stream.Write(leads[:1], func(_ float64, cut []vf.Window) {
		if step++; step%steps != 0 {
			return
		}
		end := float64(step / steps * phasespace.WindowSeconds)
		span := score.Span{Start: end - phasespace.WindowSeconds, End: end}
		w := window{vf: inVF.Overlap(span) == span.Seconds(), vt: vt.Overlap(span) == span.Seconds()}
		if noise.Overlap(span) > 0 || !w.vf && !w.vt && inVF.Overlap(span)+vt.Overlap(span) > 0 {
			return
		}
		if cut[0].Readable {
			w.Features = analyser.Describe(cut[0].Samples)
		}
		windows = append(windows, w)
	})
	return windows, nil
}
