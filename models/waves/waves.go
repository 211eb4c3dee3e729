// Package waves embeds the networks that find P, QRS and T waves. README.md is their card.
//
// Advanced: the built-in operators load these weights themselves. The inputs and
// outputs of a network may change whenever it is trained anew.
package waves

import _ "embed"

//go:embed bounds.onnx
var bounds string

// Bounds returns the default network in the ONNX format.
func Bounds() []byte { return []byte(bounds) }

//go:embed segmenter.onnx
var segmenter string

// Segmenter returns De Vitis's network in the ONNX format.
func Segmenter() []byte { return []byte(segmenter) }
