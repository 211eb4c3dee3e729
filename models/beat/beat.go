// Package beat holds the networks that find and classify heartbeats. README.md is their card.
//
// Advanced: the built-in operators load these weights themselves. The inputs and
// outputs of a network may change whenever it is trained anew.
package beat

import _ "embed" // for the weights

//go:embed qrs.onnx
var qrs string

// QRS returns the network that tells beats from other peaks, as ONNX.
func QRS() []byte { return []byte(qrs) }

//go:embed classes.onnx
var classes string

// Classes returns the network that classifies beats, as ONNX.
func Classes() []byte { return []byte(classes) }

//go:embed morphology.onnx
var morphology string

// Morphology returns the network that tells waves by their shape alone, as ONNX.
func Morphology() []byte { return []byte(morphology) }
