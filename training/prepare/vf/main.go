// Command vf writes the augmented windows that the VF network is trained on.
//
//	go run ./training/prepare/vf -out DIR -vf cudb,vfdb -ordinary mitdb,cinc2017 -noise nstdb
//
// It writes waves.npy, periodicities.npy, targets.npy (how well each of the
// network's classes would explain the window), folds.npy (-1 for a window that
// every model may see) and folds.csv.
package main

import (
	"errors"
	"flag"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"

	"github.com/ecgflow/ecgflow/internal/detect/features"
	"github.com/ecgflow/ecgflow/internal/detect/vf"
	"github.com/ecgflow/ecgflow/internal/formats/npy"
)

func main() {
	out := flag.String("out", ".", "folder to write to")
	vfFolders := flag.String("vf", "", "WFDB folders with VF annotations, which are split into folds")
	ordinary := flag.String("ordinary", "", "WFDB folders of other rhythms; records kept for reporting are skipped")
	ward := flag.String("ward", "", "folder with the ICU alarms of CinC 2015")
	noise := flag.String("noise", "", "folder with the noise records bw, em and ma")
	count := flag.Int("windows", 400_000, "number of windows")
	seed := flag.Uint64("seed", 1, "seed of the augmentation")
	flag.Parse()

	c, err := loadCorpus(strings.Split(*vfFolders, ","), strings.Split(*ordinary, ","), *ward, *noise)
	if err != nil {
		log.Fatal(err)
	}
	if err := write(*out, &sampler{c, rand.New(rand.NewPCG(*seed, 0))}, *count); err != nil {
		log.Fatal(err)
	}
}

func write(folder string, s *sampler, count int) error {
	list := "record,fold\n"
	for _, name := range s.folded {
		list += fmt.Sprintf("%s,%d\n", name, foldOf(name))
	}
	waves, err1 := npy.Create(filepath.Join(folder, "waves.npy"), 1, vf.WindowSamples)
	periodicities, err4 := npy.Create(filepath.Join(folder, "periodicities.npy"), 2, vf.Lags)
	targets, err2 := npy.Create(filepath.Join(folder, "targets.npy"), len(target{}))
	foldFile, err3 := npy.Create(filepath.Join(folder, "folds.npy"))
	err := errors.Join(err1, err2, err3, err4, os.WriteFile(filepath.Join(folder, "folds.csv"), []byte(list), 0o644))
	if err != nil {
		return err
	}
	var in vf.Input
	for err == nil && waves.Rows() < count {
		e := s.next()
		in.Set(e.x[:])
		err = errors.Join(waves.Write(in.Wave[:]...), periodicities.Write(features.Vector(&in.Periodicity)...),
			targets.Write(e.target[:]...), foldFile.Write(float32(e.fold)))
	}
	return errors.Join(err, waves.Close(), periodicities.Close(), targets.Close(), foldFile.Close())
}
