// Package af embeds the networks that find atrial fibrillation. README.md is their card.
package af

import _ "embed" // for the weights

// Intervals is the ONNX file of the network that judges RR intervals.
//
//go:embed intervals.onnx
var Intervals string

// Atria is the ONNX file of the network that judges one lead's atrial activity.
//
//go:embed atria.onnx
var Atria string
