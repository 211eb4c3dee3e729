// Command morphology writes an endless stream of labelled windows for the morphology
// network, so that training never sees one twice. training/morphology.py reads it.
//
// Each window is float32 values in the machine's byte order: the network's input,
// then a target for each output and frame, where -1 means that it is not known.
package main

import (
	"bufio"
	"flag"
	"log"
	"math/rand/v2"
	"os"
	"unsafe"

	"github.com/ecgflow/ecgflow/internal/detect/frontend"
	"github.com/ecgflow/ecgflow/internal/detect/morphology"
)

func main() {
	data := flag.String("data", "", "folder of the databases")
	validation := flag.Int("validation", 0, "windows of the held-out people to write first")
	seed := flag.Uint64("seed", 1, "seed of the training windows")
	flag.Parse()

	training, heldOut, err := readCorpus(*data)
	if err != nil {
		log.Fatal(err)
	}
	out, input := bufio.NewWriterSize(os.Stdout, 1<<20), morphology.NewInput(frontend.NewResamplers())
	s := newSampler(heldOut, rand.New(rand.NewPCG(0, 0)))
	for written := 0; ; written++ {
		if written == *validation {
			s = newSampler(training, rand.New(rand.NewPCG(*seed, 1)))
		}
		w := s.next()
		for !input.Set(w.x, w.rateHz, w.usual) {
			w = s.next()
		}
		for _, values := range [][]float32{input.Values[:], w.targets()} {
			if _, err := out.Write(unsafe.Slice((*byte)(unsafe.Pointer(&values[0])), 4*len(values))); err != nil {
				return // training has ended
			}
		}
	}
}
