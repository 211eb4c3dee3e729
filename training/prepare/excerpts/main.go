// Command excerpts plays recordings through a config's filters and detector, and writes what a classifier after them
// would be given. training/excerpts.py calls it.
//
// OUT_inputs.npy has a row for each beat or segment, and OUT_places.npy the number of its recording and its time.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"slices"
	"strings"

	"github.com/ecgflow/ecgflow/configs"
	"github.com/ecgflow/ecgflow/internal/formats/npy"
	"github.com/ecgflow/ecgflow/operators/beat"
	"github.com/ecgflow/ecgflow/operators/filter"
	"github.com/ecgflow/ecgflow/operators/lead"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
	"github.com/ecgflow/ecgflow/sources/file"
)

func main() {
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

func run() error {
	name := flag.String("config", "", "the config whose operators come first")
	inputs := flag.String("inputs", "", "the nodes that feed the classifier, with commas")
	view := flag.String("view", "", "stretched, patch, segment, statistics, cycle, features, tile, tile_statistics or tracks")
	leads := flag.Int("leads", 1, "how many leads go into a row")
	out := flag.String("out", "", "prefix of the files to write")
	list := flag.String("list", "", "a file that names more recordings, one on each line")
	var set []string
	flag.Func("set", "KEY=VALUE, as for ecgflow run", func(s string) error { set = append(set, s); return nil })
	flag.Parse()

	paths := flag.Args()
	if *list != "" {
		text, err := os.ReadFile(*list)
		if err != nil {
			return err
		}
		paths = append(paths, strings.FieldsFunc(string(text), func(c rune) bool { return c == '\n' || c == '\r' })...)
	}
	config, err := configs.Find(*name)
	if err != nil {
		return err
	}
	config.Set = append(set, "operators.recorder={type: recorder, inputs: ["+*inputs+"]}")
	config.Sinks = map[string]pipeline.Override{"discard": {Type: "discard", Settings: map[string]any{"inputs": strings.Split(*inputs, ",")}}}

	r := &recorder{leads: *leads}
	size, open := r.choose(*view)
	if open == nil {
		return fmt.Errorf("unknown view %q", *view)
	}
	r.row = make([]float32, size*r.leads)
	if r.inputs, err = npy.Create(*out+"_inputs.npy", len(r.row)); err != nil {
		return err
	}
	if r.places, err = npy.Create(*out+"_places.npy", 2); err != nil {
		return err
	}
	registry := slices.Concat(file.Components(), filter.Components(), lead.Components(), beat.Components(), pipeline.Registry{
		pipeline.DefineOperator(pipeline.Spec{Type: "recorder", Needs: ecg.Signal, Accepts: ecg.Beats, Makes: ecg.Measurements},
			func(_ *struct{}, env *pipeline.Env) (pipeline.Operator, error) { return r.open(env, open) }),
		pipeline.DefineSink(pipeline.Spec{Type: "discard", Accepts: ecg.Events | ecg.Samples},
			func(*struct{}, *pipeline.Host) (pipeline.Sink, error) { return discard{}, nil }),
	})
	for number, path := range paths {
		r.recording = number
		config.Source = &pipeline.Override{Type: "file", Settings: map[string]any{"path": path}}
		graph, err := pipeline.Load(registry, config)
		if err != nil {
			return err
		}
		if err := errors.Join(pipeline.New(graph, pipeline.Options{}).Run(context.Background()), r.err); err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
	}
	return errors.Join(r.inputs.Close(), r.places.Close())
}

type discard struct{}

func (discard) Write(*pipeline.Record) error { return nil }
func (discard) Flush() error                 { return nil }
func (discard) Close() error                 { return nil }
