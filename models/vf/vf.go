// Package vf embeds the network that finds ventricular fibrillation. README.md is its card.
package vf

import _ "embed"

//go:embed vf.onnx
var weights string

// Model returns the network in the ONNX format.
func Model() []byte { return []byte(weights) }
