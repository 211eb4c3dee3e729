// Package vf embeds the network that finds ventricular fibrillation. README.md is its card.
//
// Advanced: the built-in operators load these weights themselves. The inputs and
// outputs of a network may change whenever it is trained anew.
package vf

import _ "embed"

//go:embed vf.onnx
var weights string

// Model returns the network in the ONNX format.
func Model() []byte { return []byte(weights) }
