// Package fwaves embeds the network that extracts f-waves. README.md is its card.
//
// Advanced: the built-in operators load these weights themselves. The inputs and
// outputs of a network may change whenever it is trained anew.
package fwaves

import _ "embed"

//go:embed extractor.onnx
var extractor string

// Extractor returns the network in the ONNX format.
func Extractor() []byte { return []byte(extractor) }
