//go:build linux

package main

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ecgflow/ecgflow/models/onnx"
)

func benchNetworks(s *session) error {
	paths, err := filepath.Glob("models/*/*.onnx")
	if err != nil {
		return err
	}
	ours, theirs := map[string]series{}, map[string]series{}
	for range min(s.rounds, 3) {
		var peer map[string]float64
		if err := s.peer(&peer, "onnx_runtime.py", slices.Concat([]string{"--seconds", "0.2"}, paths)...); err != nil {
			return err
		}
		for _, path := range paths {
			microseconds, err := timeNetwork(path)
			if err != nil {
				return fmt.Errorf("%s: %w", path, err)
			}
			ours[path], theirs[path] = append(ours[path], microseconds), append(theirs[path], peer[path])
		}
	}
	for _, path := range paths {
		row("Network `"+strings.TrimPrefix(path, "models/")+"`", fmt.Sprintf("%.4g µs", ours[path].median()),
			fmt.Sprintf("%s of onnxruntime's %.4g µs", ours[path].over(theirs[path]).spread(""), theirs[path].median()))
	}
	return nil
}

// timeNetwork returns the microseconds of CPU that one run takes.
func timeNetwork(path string) (float64, error) {
	file, err := os.ReadFile(path)
	if err != nil {
		return 0, err
	}
	model, err := onnx.Load(file)
	if err != nil {
		return 0, err
	}
	random := rand.New(rand.NewPCG(1, 1))
	fill := func(tensors []onnx.Tensor) (values [][]float32) {
		for i, tensor := range tensors {
			values = append(values, make([]float32, tensor.Size()))
			for j := range values[i] {
				values[i][j] = float32(random.NormFloat64())
			}
		}
		return values
	}
	inputs, outputs := fill(model.Inputs()), fill(model.Outputs())
	const runs = 50
	var rounds series
	for end := cpuSeconds() + 0.2; cpuSeconds() < end; {
		began := cpuSeconds()
		for range runs {
			if err := model.Run(inputs, outputs); err != nil {
				return 0, err
			}
		}
		rounds = append(rounds, (cpuSeconds()-began)/runs*1e6)
	}
	return rounds.median(), nil
}
